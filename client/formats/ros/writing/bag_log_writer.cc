#include "client/formats/ros/writing/bag_log_writer.h"

#include <Eigen/Geometry>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/fixes/fix_on_map.h"

namespace rumbo::formats::ros {
namespace {

constexpr const char* kBase = "base_link";
constexpr double kGravityMPerS2 = 9.81;
constexpr double kUnmeasuredVariance = 1e6;

std::string Numbered(const char* name, std::size_t index) {
  return index == 0 ? name : absl::StrCat(name, "_", index + 1);
}

Eigen::Quaterniond Attitude(double roll_rad, double pitch_rad, double yaw_rad) {
  return Eigen::AngleAxisd(yaw_rad, Eigen::Vector3d::UnitZ()) *
         Eigen::AngleAxisd(pitch_rad, Eigen::Vector3d::UnitY()) *
         Eigen::AngleAxisd(roll_rad, Eigen::Vector3d::UnitX());
}

void AddNumbers(Encoder& message, std::initializer_list<double> values, int zeros = 0) {
  for (const double value : values) message.Number(value);
  while (zeros-- > 0) message.Number(0.0);
}

std::vector<std::string> WheelNames(std::size_t wheels) {
  if (wheels == 1) return {"drive_wheel"};
  if (wheels == 2) return {"left_wheel", "right_wheel"};
  return {"front_left_wheel", "front_right_wheel", "rear_left_wheel", "rear_right_wheel"};
}

}  // namespace

absl::StatusOr<BagLogWriter> BagLogWriter::Create(const Path& path, const Robot& robot) {
  RUMBO_ASSIGN_OR_RETURN(std::unique_ptr<BagFile> file, BagFile::Create(path));
  return BagLogWriter(std::move(file), robot);
}

absl::Status BagLogWriter::Write(const Reading& reading, Stamp now) {
  if (!std::exchange(has_mounts_, true)) WriteMounts(now);
  const auto* fix = std::get_if<Fix>(&reading.data);
  if (const auto* scan = std::get_if<Scan>(&reading.data)) {
    WriteScan(*scan, reading.stamp, now);
  } else if (const auto* sample = std::get_if<ImuSample>(&reading.data)) {
    WriteImu(*sample, reading.stamp, now);
  } else if (reading.kind() == ReadingKind::kEncoders) {
    WriteWheels(reading, now);
    WriteOdometry(reading, now);
  } else if (reading.role() == ReadingRole::kWheels) {
    WriteOdometry(reading, now);
  } else if (const auto* pose = std::get_if<PoseReset>(&reading.data)) {
    file_->Write("/initialpose", "geometry_msgs/PoseWithCovarianceStamped", now,
                 Message()
                     .Header(reading.stamp, "map")
                     .Pose(pose->map_from_robot, pose->covariance)
                     .bytes());
  } else if (fix != nullptr && std::holds_alternative<Point2>(fix->position)) {
    WriteFix(*fix, reading.stamp, now);
  } else if (fix != nullptr && file_->encoding() != Encoding::kRos1) {
    WriteNavSat(*fix, reading.stamp, now);
  } else {
    return absl::UnimplementedError(
        absl::StrCat("this reading of the kind ", Name(reading.kind()), " cannot go into a bag"));
  }
  return absl::OkStatus();
}

void BagLogWriter::WriteTruth(const Pose2& map_from_robot, Stamp now) {
  file_->Write("/ground_truth", "geometry_msgs/PoseStamped", now,
               Message().Header(now, "map").Pose(map_from_robot).bytes());
}

void BagLogWriter::WriteMounts(Stamp now) {
  Encoder message = Message();
  message.Count(robot_.lidars.size() + robot_.fixes.size() + 1);
  const auto add = [&](const std::string& frame, const Pose2& at, const Eigen::Quaterniond& turn) {
    AddNumbers(message.Header(now, kBase).String(frame),
               {at.x, at.y, 0, turn.x(), turn.y(), turn.z(), turn.w()});
  };
  add("imu", {}, Attitude(robot_.imu.roll_rad, robot_.imu.pitch_rad, 0));
  for (std::size_t i = 0; const Lidar& lidar : robot_.lidars) {
    add(Numbered("laser", i++), lidar.robot_from_lidar,
        Attitude(lidar.upside_down ? kPi : 0, 0, lidar.robot_from_lidar.yaw));
  }
  for (std::size_t i = 0; const FixSensor& sensor : robot_.fixes)
    add(Numbered("antenna", i++), sensor.robot_from_sensor,
        Attitude(0, 0, sensor.robot_from_sensor.yaw));
  file_->Write("/tf_static", "tf2_msgs/TFMessage", now, message.bytes());
}

void BagLogWriter::WriteScan(const Scan& scan, Stamp stamp, Stamp now) {
  const auto steps = static_cast<double>(scan.ranges_m.size() - 1);
  const double sweep_s = SweepSeconds(scan, robot_.lidars[scan.lidar]);
  Encoder message = Message();
  message.Header(stamp, Numbered("laser", scan.lidar));
  for (const double field :
       {scan.angle_min_rad, scan.angle_min_rad + steps * scan.angle_increment_rad,
        scan.angle_increment_rad, sweep_s / std::max(steps, 1.0), sweep_s, scan.range_min_m,
        scan.range_max_m})
    message.Number(static_cast<float>(field));
  for (const std::vector<float>* list : {&scan.ranges_m, &scan.intensities}) {
    message.Count(list->size());
    for (const float value : *list) message.Number(value);
  }
  file_->Write(Numbered("/scan", scan.lidar), "sensor_msgs/LaserScan", now, message.bytes());
}

void BagLogWriter::WriteImu(const ImuSample& sample, Stamp stamp, Stamp now) {
  const Eigen::Vector3d felt = Attitude(robot_.imu.roll_rad, robot_.imu.pitch_rad, 0).inverse() *
                               Eigen::Vector3d(0, 0, kGravityMPerS2);
  Encoder message = Message();
  // The -1 says that it measures no orientation.
  AddNumbers(message.Header(stamp, "imu"), {0, 0, 0, 1, -1}, 8);
  AddNumbers(message, {sample.gyro_x_rad_per_s, sample.gyro_y_rad_per_s, sample.gyro_z_rad_per_s},
             9);
  AddNumbers(message, {felt.x(), felt.y(), felt.z()}, 9);
  file_->Write("/imu", "sensor_msgs/Imu", now, message.bytes());
}

void BagLogWriter::WriteWheels(const Reading& reading, Stamp now) {
  const auto& encoders = std::get<Encoders>(reading.data);
  std::vector<std::string> names = WheelNames(encoders.wheels);
  if (encoders.steering_rad) names.emplace_back("steering");
  Encoder message = Message();
  message.Header(reading.stamp, "").Count(names.size());
  for (const std::string& name : names) message.String(name);
  message.Count(names.size());
  for (std::size_t i = 0; i < encoders.wheels; ++i)
    message.Number(2 * kPi * encoders.ticks[i] / robot_.drive->ticks_per_revolution);
  if (encoders.steering_rad) message.Number(*encoders.steering_rad);
  file_->Write("/joint_states", "sensor_msgs/JointState", now, message.Count(0).Count(0).bytes());
}

void BagLogWriter::WriteOdometry(const Reading& reading, Stamp now) {
  const auto [outcome, step] = wheels_.Add(reading, robot_, wheels_.last_velocity);
  const bool has_stepped = outcome == WheelOdometry::Outcome::kStepped;
  if (has_stepped) odom_from_robot_ = odom_from_robot_ * Exp(step.travel);
  // A robot may send several kinds, of which one counts.
  if (!has_stepped && odometry_stamp_) return;
  odometry_stamp_ = reading.stamp;
  WriteTransform("odom", kBase, odom_from_robot_, reading.stamp, now);
}

void BagLogWriter::WriteTransform(const char* parent, const char* child, const Pose2& pose,
                                  Stamp stamp, Stamp now) {
  file_->Write("/tf", "tf2_msgs/TFMessage", now,
               Message().Count(1).Header(stamp, parent).String(child).Pose(pose).bytes());
}

void BagLogWriter::WriteEstimate(const Estimate& estimate, Stamp now) {
  const Pose2& pose = estimate.map_from_robot;
  file_->Write("/rumbo/pose", "geometry_msgs/PoseWithCovarianceStamped", now,
               Message().Header(estimate.stamp, "map").Pose(pose, estimate.covariance).bytes());
  WriteTransform("map", odometry_stamp_ ? "odom" : kBase, pose * Inverse(odom_from_robot_),
                 estimate.stamp, now);
}

void BagLogWriter::WriteGrid(const OccupancyGrid& grid, Stamp now) {
  file_->Write("/map", "nav_msgs/OccupancyGrid", now,
               Message().Header(now, "map").Geometry(grid, now).Cells(grid).bytes());
}

void BagLogWriter::WriteNavSat(const Fix& fix, Stamp stamp, Stamp now) {
  constexpr std::uint16_t kGps = 1;
  constexpr std::uint8_t kKnownCovariance = 3;
  const auto& [latitude_deg, longitude_deg, altitude_m] = std::get<EarthPoint>(fix.position);
  const Covariance3& c = fix.covariance;
  Encoder message = Message();
  message.Header(stamp, Numbered("antenna", fix.sensor)).Number(std::int8_t{0}).Number(kGps);
  AddNumbers(message, {latitude_deg, longitude_deg, altitude_m, c.xx, c.xy, 0, c.xy, c.yy}, 4);
  message.Number(c.xx > 0 ? kKnownCovariance : std::uint8_t{0});
  file_->Write(Numbered("/fix", fix.sensor), "sensor_msgs/NavSatFix", now, message.bytes());
}

void BagLogWriter::WriteFix(const Fix& fix, Stamp stamp, Stamp now) {
  const FixOnMap placed = *FixOnMap::Of(fix, robot_, std::nullopt);
  const Matrix3& c = placed.covariance;
  const Covariance3 covariance = {c(0, 0), c(0, 1), 0,
                                  c(1, 1), 0,       placed.has_yaw ? c(2, 2) : kUnmeasuredVariance};
  file_->Write(Numbered("/fix_pose", fix.sensor), "geometry_msgs/PoseWithCovarianceStamped", now,
               Message().Header(stamp, "map").Pose(placed.measured, covariance).bytes());
}

}  // namespace rumbo::formats::ros
