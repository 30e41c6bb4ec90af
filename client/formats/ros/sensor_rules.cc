#include "client/formats/ros/sensor_rules.h"

#include <algorithm>

namespace rumbo::formats::ros {

double TiltOf(const Eigen::Isometry3d& mount) {
  return std::acos(std::min(1.0, std::abs(mount(2, 2))));
}

bool HasMoved(const Eigen::Isometry3d& from, const Eigen::Isometry3d& to) {
  constexpr double kSways = 0.01;  // In metres and radians.
  const Pose2 moved = Between(Flattened(from), Flattened(to));
  return std::max(Distance(moved, {}), std::abs(moved.yaw)) > kSways;
}

void Mount(const Eigen::Isometry3d& mount, Kind kind, Lidar& lidar) {
  lidar.robot_from_lidar = Flattened(mount);
  lidar.upside_down = kind == Kind::kScan && mount(2, 2) < 0;
}

Stamp EndOf(const Message& scan) {
  return scan.stamp +
         FromSeconds(scan.scan.time_increment_s * static_cast<double>(scan.scan.ranges_m.size()));
}

double LatenessOf(const Message& scan, double arrives_after_s) {
  // A converted recording has no times of arrival, and repeats the stamps.
  constexpr double kLeastTransportS = 1e-5;
  constexpr double kLongestSweepS = 1;
  const double sweep_s =
      scan.scan.time_increment_s * static_cast<double>(scan.scan.ranges_m.size());
  return arrives_after_s > kLeastTransportS && arrives_after_s < sweep_s / 4 &&
                 sweep_s <= kLongestSweepS
             ? sweep_s
             : 0;
}

void FollowJoint(const Eigen::Isometry3d& first, const Eigen::Isometry3d& last, Scan& scan) {
  scan.mount = Flattened(first);
  // A joint that pans during the sweep spreads the beams.
  const double pan_rad = WrapAngle(Flattened(last).yaw - scan.mount->yaw);
  const double steps = std::max(static_cast<double>(scan.ranges_m.size()), 1.0);
  scan.angle_increment_rad += (first(2, 2) < 0 ? -1 : 1) * pan_rad / steps;
}

// Only the vertical counts, so axes that lie flat need not be measured.
std::optional<Eigen::Vector3d> RatesOf(const Message& imu, const Eigen::Vector3d& up) {
  if (!imu.gyro || imu.lacks_axis.select(up, 0).norm() > std::sin(kClearTiltRad))
    return std::nullopt;
  return imu.lacks_axis.select(0, *imu.gyro);
}

std::optional<Fix> FixOf(const Message& message, Kind kind, std::uint32_t sensor) {
  if (kind == Kind::kNavSat && !message.on_earth) return std::nullopt;
  const Pose2 pose = Flattened(message.pose);
  Fix fix = {sensor, Point2{pose.x, pose.y}, {}, message.covariance};
  if (message.on_earth) fix.position = *message.on_earth;
  // A driver that measures no heading leaves the identity, and no variance.
  if (message.has_rotation && (pose.yaw != 0 || message.covariance.yawyaw > 0))
    fix.yaw_rad = pose.yaw;
  return fix;
}

}  // namespace rumbo::formats::ros
