#include <fmt/core.h>

#include "client/cli/commissioning/calibration_logs.h"
#include "client/cli/commissioning/calibration_tables.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/bag_track.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "core/geometry/matrices.h"

namespace rumbo::cli {
namespace {

using calibration::Calibration;
using calibration::Trip;

// A lidar's path leans a little on the wheels and on its description. So it is mapped again with
// what was found, until that changes by less than this, in metres, radians and seconds.
constexpr int kMostLidarPasses = 5;
constexpr double kSettled = 0.002;

struct CalibrateArguments {
  std::vector<std::string> logs;
  std::string robot;
  formats::TopicOptions topics;
  std::string reference_topic;
  std::string out;
  calibration::Method method = calibration::Method::kPhysical;
  bool from_scans = false;
};

formats::Path ReferenceOf(const std::string& log) { return formats::Path(log) / "reference.tum"; }

// Empty if the log has none.
absl::StatusOr<std::vector<TrackPoint>> PosesOf(const std::string& log, const std::string& topic) {
  std::error_code missing;
  if (exists(ReferenceOf(log), missing)) return formats::ReadTrack(ReferenceOf(log), PrintWarning);
  if (formats::IsBag(log)) return formats::ReadBagTrack(log, topic, PrintWarning);
  return std::vector<TrackPoint>();
}

// Fits the drive first, and then each sensor with the drive as it was found.
class Calibrator {
 public:
  Calibrator(std::vector<CalibrationLog> logs, calibration::Method method)
      : logs_(std::move(logs)),
        method_(static_cast<std::size_t>(method)),
        has_encoders_(logs_[0].wheels[0].kind() == ReadingKind::kEncoders),
        nominal_(std::ranges::max(logs_, {},
                                  [](const CalibrationLog& log) { return log.robot.lidars.size(); })
                     .robot),
        robot_(nominal_) {
    if (!has_encoders_) robot_.drive = calibration::StandInDrive();
  }

  absl::Status FitToReference(std::vector<Trip> trips) {
    for (std::size_t i = 0; i < trips.size(); ++i) {
      trips[i].wheels = logs_[i].wheels;
      logs_[i].ride.path = trips[i].poses;
    }
    RUMBO_ASSIGN_OR_RETURN(const Calibration result, calibration::Calibrate(robot_, trips));
    TakeDrive(result);
    return absl::OkStatus();
  }

  // Fails only if nothing has given the drive.
  absl::Status FitLidars() {
    absl::Status failure;
    for (std::size_t lidar = 0; lidar < robot_.lidars.size(); ++lidar) {
      if (std::ranges::none_of(logs_, [&](const auto& log) { return log.lidars.contains(lidar); }))
        continue;
      const absl::Status status = FitLidar(lidar);
      failure.Update(status);
      if (!status.ok())
        NoteUndetermined(fmt::format("lidars[{}]", lidar), std::string(status.message()));
    }
    return has_drive_ ? absl::OkStatus() : failure;
  }

  absl::Status FitGyroAndFixes() {
    std::vector<calibration::Ride> rides;
    std::set<std::size_t> sensors;
    for (const CalibrationLog& log : logs_) {
      rides.push_back(log.ride);
      for (const Reading& fix : log.ride.fixes) sensors.insert(std::get<Fix>(fix.data).sensor);
    }
    if (!has_drive_ && sensors.empty())
      return absl::InvalidArgumentError("calibration needs a reference, scans or fixes");
    if (std::ranges::any_of(rides, [](const auto& ride) { return !ride.gyro.empty(); })) {
      Take("imu.gyro_scale", calibration::FitGyroScale(robot_, rides), robot_.imu.gyro_scale,
           "turn several times both ways, with scans or a reference");
    }
    for (std::size_t i = 0; i < rides.size(); ++i) {
      if (rides[i].path.empty()) rides[i].path = logs_[i].ReckonedPath(robot_);
    }
    for (const std::size_t index : sensors) {
      const auto [x_m, y_m, offset_s] = calibration::FitFixSensor(robot_, index, rides);
      robot_.fixes.resize(std::max(robot_.fixes.size(), index + 1));
      FixSensor& sensor = robot_.fixes[index];
      const std::string name = fmt::format("fixes[{}].", index);
      constexpr const char* kAdvice = "where the fixes are good, turn often, and stop and start";
      Take(name + "mount.x_m", x_m, sensor.robot_from_sensor.x, kAdvice);
      Take(name + "mount.y_m", y_m, sensor.robot_from_sensor.y, kAdvice);
      Take(name + "time_offset_s", offset_s, sensor.time_offset_s, kAdvice);
    }
    return absl::OkStatus();
  }

  absl::Status Finish(const formats::Path& out, const formats::GivenMounts& given) {
    if (!has_drive_) NoteUndetermined("the drive", "record scans or a reference too");
    if (!has_encoders_) robot_.drive = nominal_.drive;
    if (const absl::Status invalid = Validate(robot_); !invalid.ok())
      return Reworded(invalid, "the fit is no robot: ", "; `rumbo inspect` may name the cause");
    PrintSettings(settings_);
    PrintUrdf(nominal_, robot_);
    fmt::print("{}", undetermined_);
    return formats::WriteRobotYaml(robot_, out, given);
  }

 private:
  absl::Status FitLidar(std::size_t lidar) {
    Robot start = robot_;
    RUMBO_ASSIGN_OR_RETURN(const double delay_s,
                           std::ranges::max_element(logs_, {}, [lidar](const CalibrationLog& log) {
                             return log.lidars.contains(lidar) ? log.wheels.size() : 0;
                           })->CoarseDelay(start, lidar));
    Robot mapping = start;
    mapping.lidars[lidar].time_offset_s += delay_s;
    Calibration result;
    std::vector<Trip> trips(logs_.size());
    for (int pass = 0; pass < kMostLidarPasses; ++pass) {
      // The poses' stamps have this offset taken off already.
      start.lidars[lidar].time_offset_s = mapping.lidars[lidar].time_offset_s;
      for (std::size_t i = 0; i < logs_.size(); ++i) {
        trips[i].wheels = logs_[i].wheels;
        RUMBO_ASSIGN_OR_RETURN(trips[i].poses, logs_[i].LidarPath(mapping, lidar));
      }
      RUMBO_ASSIGN_OR_RETURN(result, calibration::Calibrate(start, trips, {lidar, !has_drive_}));
      const Lidar& found = result.fits[0].robot.lidars[lidar];
      const Lidar used = std::exchange(mapping.lidars[lidar], found);
      if (pass > 0 && Minus(found.robot_from_lidar, used.robot_from_lidar).norm() < kSettled &&
          std::abs(found.time_offset_s - used.time_offset_s) < kSettled)
        break;
      // The fitted noise includes that of the path, and would have the next one lean on the wheels.
      mapping.drive = result.fits[0].robot.drive;
      mapping.drive->wheel_variance_m2_per_m = Drive().wheel_variance_m2_per_m;
      mapping.drive->sideways_variance_m2_per_m = Drive().sideways_variance_m2_per_m;
    }
    TakeLidar(result, lidar);
    if (has_drive_) return absl::OkStatus();
    TakeDrive(result);
    const Lidar& fitted = robot_.lidars[lidar];
    const Stamp late = FromSeconds(fitted.time_offset_s - start.lidars[lidar].time_offset_s);
    for (std::size_t i = 0; i < logs_.size(); ++i) {
      for (const TrackPoint& point : trips[i].poses)
        logs_[i].ride.path.push_back(
            {point.stamp - late, point.pose * Inverse(fitted.robot_from_lidar)});
    }
    return absl::OkStatus();
  }

  void TakeDrive(const Calibration& result) {
    has_drive_ = true;
    robot_.drive = result.fits[method_].robot.drive;
    has_encoders_ ? PrintDrive(result) : PrintController(result.fits[method_]);
    for (const auto& [name, advice] : result.undetermined) {
      if (!name.starts_with("lidars")) NoteUndetermined(name, advice);
    }
  }

  void TakeLidar(const Calibration& result, std::size_t index) {
    const Lidar& fitted = result.fits[0].robot.lidars[index];
    const Lidar& sigmas = result.fits[0].sigmas.lidars[index];
    Lidar& lidar = robot_.lidars[index];
    const auto take = [&](const char* key, const Uncertain& number, double& setting) {
      const std::string name = fmt::format("lidars[{}].{}", index, key);
      const auto open =
          std::ranges::find(result.undetermined, name, &calibration::Undetermined::name);
      const bool is_open = open != result.undetermined.end();
      Take(name, is_open ? std::nullopt : std::optional(number), setting,
           is_open ? open->advice : "");
    };
    for (const auto& [key, axis] : {std::pair("mount.x_m", &Pose2::x),
                                    {"mount.y_m", &Pose2::y},
                                    {"mount.yaw_rad", &Pose2::yaw}}) {
      take(key, {fitted.robot_from_lidar.*axis, sigmas.robot_from_lidar.*axis},
           lidar.robot_from_lidar.*axis);
    }
    take("time_offset_s", {fitted.time_offset_s, sigmas.time_offset_s}, lidar.time_offset_s);
  }

  void Take(const std::string& name, const std::optional<Uncertain>& fitted, double& setting,
            const std::string& advice) {
    if (!fitted) {
      NoteUndetermined(name, advice);
      return;
    }
    constexpr double kStepsPerUnit = 1e5;
    settings_.push_back({name, setting, *fitted});
    setting = std::round(fitted->value * kStepsPerUnit) / kStepsPerUnit;
  }

  void NoteUndetermined(const std::string& name, const std::string& advice) {
    undetermined_ +=
        fmt::format("This motion does not determine {}, which stays nominal: {}.\n", name, advice);
  }

  std::vector<CalibrationLog> logs_;
  std::size_t method_;
  bool has_encoders_;
  Robot nominal_;
  Robot robot_;
  bool has_drive_ = false;
  std::vector<FittedSetting> settings_;
  std::string undetermined_;
};

absl::Status Calibrate(const CalibrateArguments& arguments) {
  if (arguments.logs.empty()) return absl::InvalidArgumentError("give at least one LOG");
  formats::GivenMounts given;
  if (!arguments.robot.empty())
    RUMBO_RETURN_IF_ERROR(formats::ReadRobotYaml(arguments.robot, &given).status());
  std::vector<std::shared_ptr<const void>> held;
  std::vector<CalibrationLog> logs;
  std::vector<Trip> references(arguments.logs.size());
  bool has_references = !arguments.from_scans;
  for (const std::string& name : arguments.logs) {
    held.push_back(formats::HoldBag(name, PrintWarning));
    const LogInput::Arguments input = {name, arguments.robot, arguments.topics};
    RUMBO_RETURN_IF_ERROR(input.CheckOutput(arguments.out));
    RUMBO_RETURN_IF_ERROR(CheckDistinct(arguments.out, ReferenceOf(name)));
    if (has_references) {
      std::vector<TrackPoint>& poses = references[logs.size()].poses;
      RUMBO_ASSIGN_OR_RETURN(poses, PosesOf(name, arguments.reference_topic));
      has_references = !poses.empty();
    }
    RUMBO_ASSIGN_OR_RETURN(logs.emplace_back(), CalibrationLog::Read(input));
    const auto has_encoders = [](const CalibrationLog& log) {
      return log.wheels[0].kind() == ReadingKind::kEncoders;
    };
    if (has_encoders(logs.back()) != has_encoders(logs[0]))
      return formats::FileError(name, 0, "either all logs must have encoders, or none");
  }
  Calibrator calibrator(std::move(logs), arguments.method);
  if (has_references) RUMBO_RETURN_IF_ERROR(calibrator.FitToReference(std::move(references)));
  RUMBO_RETURN_IF_ERROR(calibrator.FitLidars());
  RUMBO_RETURN_IF_ERROR(calibrator.FitGyroAndFixes());
  return calibrator.Finish(arguments.out, given);
}

}  // namespace

void AddCalibrate(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("calibrate", "Fit a robot's wheels and sensors to its recordings");
  CalibrateArguments& arguments = command.Runs(Calibrate);
  arguments.topics.takes_earth_fixes = true;
  command.Option(
      "LOG", arguments.logs,
      "Log folders or ROS bags with encoders or odometry, and true poses, scans or fixes");
  command.Option("--robot", arguments.robot, "The nominal robot.yaml");
  command.Option("--out", arguments.out, "The robot.yaml to write", /*required=*/true);
  command.Choice("--method", arguments.method, calibration::kMethodNames, "Whose result to write");
  command.Flag("--from-scans", arguments.from_scans,
               "Fit the drive to the scans even if there is a reference");
  DeclareReferenceTopic(command, arguments.reference_topic);
  DeclareTopics(command, arguments.topics);
}

}  // namespace rumbo::cli
