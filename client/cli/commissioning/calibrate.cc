#include <fmt/core.h>

#include <limits>
#include <map>

#include "client/cli/logs/drop_counts.h"
#include "client/cli/logs/log_input.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/bag_track.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "core/calibration/calibrator.h"
#include "core/input/defects.h"
#include "core/localizer.h"
#include "core/mapping/front_end.h"
#include "core/mapping/mapper.h"
#include "core/motion/kinematics.h"

namespace rumbo::cli {
namespace {

using calibration::Calibration;
using calibration::Fit;
using calibration::Trip;

struct CalibrateArguments {
  std::vector<std::string> logs;
  std::string robot;
  formats::TopicOptions topics;
  std::string reference_topic;
  std::string out;
  calibration::Method method = calibration::Method::kPhysical;
  bool from_scans = false;
};

constexpr Stamp kLongestReordering = kSecond;

void Ignore(const std::string& /*warning*/) {}

formats::Path ReferenceOf(const std::string& log) { return formats::Path(log) / "reference.tum"; }

// Empty if the log has none.
absl::StatusOr<std::vector<TrackPoint>> PosesOf(const std::string& log, const std::string& topic) {
  std::error_code missing;
  if (exists(ReferenceOf(log), missing)) return formats::ReadTrack(ReferenceOf(log), PrintWarning);
  if (formats::IsBag(log)) return formats::ReadBagTrack(log, topic, PrintWarning);
  return std::vector<TrackPoint>();
}

// Fits by how much each lidar's stamps are later than the wheels', and adds that to `robot` where
// it is clear. The second pass starts from the first one's result, and so has less to learn.
absl::StatusOr<std::vector<Uncertain>> FitTimeOffsets(const LogInput::Arguments& input,
                                                      Robot& robot) {
  std::vector<Uncertain> offsets;
  for (int pass = 0; pass < 2; ++pass) {
    RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input, Ignore));
    if (pass == 0) robot = log.robot();  // A bag's tf may have given the mounts.
    Localizer localizer(robot.WithoutFixes(), nullptr, std::nullopt,
                        {.late_window = kLongestReordering});
    RUMBO_RETURN_IF_ERROR(log.ForEach("timing", [&localizer](const Reading& reading) {
      if (reading.kind() == ReadingKind::kScan || reading.kind() == ReadingKind::kEncoders)
        localizer.Add(reading);
      return absl::OkStatus();
    }));
    offsets = localizer.calibration().lidar_time_offsets_s;
    bool is_clear = false;
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      double& offset_s = robot.lidars[i].time_offset_s;
      if (pass > 0 || std::abs(offsets[i].value) > 3 * offsets[i].sigma) {
        offset_s += offsets[i].value;
        is_clear = true;
      }
      offsets[i].value = offset_s;
    }
    if (!is_clear) break;
  }
  return offsets;
}

// Adds the encoders. With `timed`, which is the robot with its lidars' offsets, adds the poses that
// the scans give.
absl::Status Fill(const LogInput::Arguments& input, const std::optional<Robot>& timed, Trip& trip) {
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input));
  const bool from_scans = timed.has_value();
  const Robot robot = timed.value_or(log.robot());
  // The mapper needs the wheels to deskew, or a turning lidar seems nearer the axle than it is.
  DropCounts drops;
  mapping::FrontEnd front_end(robot, /*match_scans=*/true,
                              [&drops](const Notice& notice) { drops.Count(notice); });
  RUMBO_RETURN_IF_ERROR(log.ForEach("reading", [&](Reading reading) {
    const auto* scan = std::get_if<Scan>(&reading.data);
    const bool is_wanted =
        scan != nullptr ? from_scans && scan->lidar == 0 : reading.kind() == ReadingKind::kEncoders;
    if (!is_wanted || drops.Count(FindDefect(reading, robot))) return absl::OkStatus();
    const Stamp time = CompletionTime(reading, robot);
    if (scan == nullptr) trip.encoders.push_back({time, reading.data});
    if (from_scans) front_end.Add(std::move(reading));
    return absl::OkStatus();
  }));
  const mapping::Trajectory trajectory = front_end.Finish();
  drops.Warn(input.log);
  if (trip.encoders.empty())
    return formats::FileError(input.log, 0, "has no usable encoder readings");
  if (!from_scans) return absl::OkStatus();
  auto mapped = mapping::BuildMap({&trajectory, 1});
  if (!mapped.ok())
    return formats::FileError(
        input.log, 0, fmt::format("gives no poses: {}", std::string(mapped.status().message())));
  trip.poses = std::move(mapped->paths[0]->rows);
  for (TrackPoint& point : trip.poses) point.pose = point.pose * robot.lidars[0].robot_from_lidar;
  return absl::OkStatus();
}

void Print(const Calibration& result, bool with_mount) {
  Table table = {{"", "NOMINAL", "PHYSICAL", "LINEAR"}};
  const auto parameter = [&](const std::string& name, const auto& of) {
    table.push_back({name, fmt::format("{:.5f}", of(result.nominal.robot))});
    for (const Fit& fit : result.fits)
      table.back().push_back(fmt::format("{:.5f} +- {:.5f}", of(fit.robot), of(fit.sigmas)));
  };
  const auto figure = [&](const std::string& name, const auto& of) {
    table.push_back({name});
    for (const Fit& fit : {result.nominal, result.fits[0], result.fits[1]})
      table.back().push_back(fmt::format("{:.3g}", of(fit)));
  };
  const DriveType type = result.nominal.robot.drive->type;
  for (std::size_t i = 0; i < WheelCount(type); ++i) {
    parameter(fmt::format("wheel_radius_m[{}]", i),
              [i](const Robot& r) { return WheelRadius(*r.drive, i); });
  }
  for (const auto& [name, size] : {std::pair("track_m", &Drive::track_m),
                                   {"effective_track_m", &Drive::effective_track_m},
                                   {"wheelbase_m", &Drive::wheelbase_m}}) {
    if (*result.fits[0].robot.drive.*size != 0)
      parameter(name, [member = size](const Robot& r) { return *r.drive.*member; });
  }
  if (TraitsOf(type).is_steered)
    parameter("steering_offset_rad", [](const Robot& r) { return r.drive->steering_offset_rad; });
  if (with_mount) {
    for (const auto& [name, axis] : {std::pair("mount.x_m", &Pose2::x),
                                     {"mount.y_m", &Pose2::y},
                                     {"mount.yaw_rad", &Pose2::yaw}}) {
      parameter(name,
                [member = axis](const Robot& r) { return r.lidars[0].robot_from_lidar.*member; });
    }
  }
  figure("wheel_variance_m2_per_m",
         [](const Fit& f) { return f.robot.drive->wheel_variance_m2_per_m; });
  figure("sideways_variance_m2_per_m",
         [](const Fit& f) { return f.robot.drive->sideways_variance_m2_per_m; });
  figure("RMS error of a stretch, m", [](const Fit& f) { return f.position_error_m; });
  figure("RMS error of a stretch, rad", [](const Fit& f) { return f.yaw_error_rad; });
  PrintTable(table);
  fmt::print("{} of {} stretches slipped, and were left out.\n", result.slipped, result.stretches);
  for (const auto& [name, advice] : result.undetermined) {
    fmt::print("This motion does not determine {}, which stays nominal: {}.\n", name, advice);
  }
}

void PrintMatrix(const Calibration& result) {
  const auto& traits = TraitsOf(result.nominal.robot.drive->type);
  Table table = {{"LINEAR MATRIX"}, {"forward, m"}, {"sideways, m"}, {"turn, rad"}};
  for (std::size_t i = 0; i < result.matrix.size(); ++i) {
    const char* nominal = i == 0 ? "PER NOMINAL M" : "PER NOMINAL RAD";
    table[0].push_back(traits.is_steered ? nominal : fmt::format("PER RAD OF WHEEL {}", i));
    for (int row = 1;
         const double value : {result.matrix[i].x, result.matrix[i].y, result.matrix[i].yaw})
      table[row++].push_back(fmt::format("{:.6f}", value));
  }
  if (!traits.moves_sideways) table.erase(table.begin() + 2);
  fmt::print("\n");
  PrintTable(table);
}

absl::Status Calibrate(const CalibrateArguments& arguments) {
  if (arguments.logs.empty()) return absl::InvalidArgumentError("give at least one LOG");
  formats::GivenMounts given;
  RUMBO_ASSIGN_OR_RETURN(Robot nominal, formats::ReadRobotYaml(arguments.robot, &given));
  if (!nominal.drive) return formats::FileError(arguments.robot, 0, "describes no drive");
  std::vector<std::shared_ptr<const void>> held;
  held.reserve(arguments.logs.size());
  for (const std::string& log : arguments.logs) held.push_back(formats::HoldBag(log, PrintWarning));
  std::vector<Trip> trips(arguments.logs.size());
  bool from_scans = arguments.from_scans;
  for (std::size_t i = 0; i < trips.size() && !from_scans; ++i) {
    RUMBO_ASSIGN_OR_RETURN(trips[i].poses, PosesOf(arguments.logs[i], arguments.reference_topic));
    from_scans = trips[i].poses.empty();
  }
  std::vector<Uncertain> offsets;  // From the log that tells them best.
  for (std::size_t i = 0; i < trips.size(); ++i) {
    const LogInput::Arguments input = {arguments.logs[i], arguments.robot, arguments.topics};
    RUMBO_RETURN_IF_ERROR(input.CheckOutput(arguments.out));
    RUMBO_RETURN_IF_ERROR(CheckDistinct(arguments.out, ReferenceOf(input.log)));
    std::optional<Robot> timed;
    if (from_scans) {
      RUMBO_ASSIGN_OR_RETURN(const auto fitted, FitTimeOffsets(input, timed.emplace()));
      if (offsets.empty() || fitted[0].sigma < offsets[0].sigma) {
        offsets = fitted;
        nominal.lidars = timed->lidars;
      }
    }
    RUMBO_RETURN_IF_ERROR(Fill(input, timed, trips[i]));
  }
  RUMBO_ASSIGN_OR_RETURN(const Calibration result,
                         calibration::Calibrate(nominal, trips, from_scans));
  Print(result, from_scans);
  for (int i = 0; const auto& [value, sigma] : offsets)
    fmt::print("lidars[{}].time_offset_s is {:.3f} +- {:.3f}.\n", i++, value, sigma);
  PrintMatrix(result);
  return formats::WriteRobotYaml(result.fits[static_cast<std::size_t>(arguments.method)].robot,
                                 arguments.out, given);
}

}  // namespace

void AddCalibrate(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("calibrate", "Fit a robot's wheel sizes to its recordings");
  CalibrateArguments& arguments = command.Runs(Calibrate);
  command.Option("LOG", arguments.logs,
                 "Log folders or ROS bags with encoders, and true poses or scans");
  command.Option("--robot", arguments.robot, "The nominal robot.yaml", /*required=*/true);
  command.Option("--out", arguments.out, "The robot.yaml to write", /*required=*/true);
  command.Choice("--method", arguments.method, calibration::kMethodNames, "Whose result to write");
  command.Flag("--from-scans", arguments.from_scans, "Use the scans even if there is a reference");
  DeclareReferenceTopic(command, arguments.reference_topic);
  DeclareTopics(command, arguments.topics);
}

}  // namespace rumbo::cli
