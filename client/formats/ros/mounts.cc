#include "client/formats/ros/mounts.h"

#include <fmt/core.h>

#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr double kLevelWithinRad = 0.1;
// Less than this may be a slope, or the robot's own acceleration.
constexpr double kClearTiltRad = 0.35;

Lidar LidarOf(const Survey& survey, const Survey::Stream& scans, const std::string& base,
              const Warn& warn) {
  const std::string& frame = scans.first->frame;
  const std::optional<Eigen::Isometry3d> mount = survey.Between(base, frame);
  if (!mount) {
    warn(
        fmt::format("tf does not say where {} is on {}; taking it to be at the centre, facing "
                    "forward, unless --robot says",
                    Quoted(frame), Quoted(base)));
    return {};
  }
  const double up = (*mount)(2, 2);
  if (std::abs(up) < std::cos(kLevelWithinRad))
    warn(fmt::format("{} is tilted by {:.2f} rad, but is taken to be level", Quoted(frame),
                     std::acos(std::abs(up))));
  return {.robot_from_lidar = Flattened(*mount), .upside_down = up < 0};
}

// The robot's vertical in the IMU's axes.
Eigen::Vector3d UpOf(const Survey& survey, const Survey::Stream& imu, const std::string& base,
                     const Warn& warn) {
  Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  const std::optional<Eigen::Isometry3d> mount = survey.Between(base, imu.first->frame);
  if (mount) up = mount->linear().row(2);
  const Eigen::Vector3d felt = imu.acceleration.normalized();
  if (std::abs(imu.acceleration.norm() - 9.8) > 2 || felt.dot(up) > std::cos(kClearTiltRad))
    return up;
  warn(fmt::format(
      "on {}, gravity is along ({:.1f}, {:.1f}, {:.1f}); {}", Quoted(imu.topic.name), felt.x(),
      felt.y(), felt.z(),
      mount ? "that contradicts tf, which is used" : "taking the IMU to be mounted so"));
  return mount ? up : felt;
}

}  // namespace

absl::Status FindMounts(const Survey& survey, const Sensors& sensors, Robot& robot,
                        const Warn& warn) {
  if (robot.lidars == Robot().lidars && !sensors.scans.empty()) {
    robot.lidars.clear();
    for (const Survey::Stream* scans : sensors.scans)
      robot.lidars.push_back(LidarOf(survey, *scans, sensors.base_frame, warn));
  }
  if (robot.lidars.size() < sensors.scans.size())
    return absl::InvalidArgumentError("--robot describes fewer lidars than there are scan topics");
  if (sensors.imu != nullptr && robot.imu.roll_rad == 0 && robot.imu.pitch_rad == 0) {
    const Eigen::Vector3d up = UpOf(survey, *sensors.imu, sensors.base_frame, warn);
    robot.imu.roll_rad = std::atan2(up.y(), up.z());
    robot.imu.pitch_rad = std::atan2(-up.x(), up.tail<2>().norm());
  }
  const absl::Status valid = Validate(robot);
  return valid.ok() ? valid : Reworded(valid, "tf gives a mount that cannot be: ");
}

}  // namespace rumbo::formats::ros
