#include "client/sdk/path_driver.h"

#include <algorithm>
#include <utility>

#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"

namespace rumbo {

absl::StatusOr<PathDriver> PathDriver::Create(const RobotClient& client, const Drive& drive,
                                              std::vector<Pose2> waypoints, DriverOptions options) {
  RUMBO_RETURN_IF_ERROR(Validate(Robot{.drive = drive}));
  if (TraitsOf(drive.type).is_steered) {
    return absl::InvalidArgumentError(
        absl::StrCat("PathDriver commands wheel speeds alone, so it cannot steer the drive type ",
                     Name(drive.type)));
  }
  const FollowerOptions& follower = options.follower;
  RUMBO_RETURN_IF_ERROR(
      CheckRanges("", {{"gain_per_s", follower.gain_per_s, 1e-3, 100},
                       {"max_speed_m_per_s", follower.max_speed_m_per_s, 1e-3, 100},
                       {"max_turn_rad_per_s", follower.max_turn_rad_per_s, 1e-3, 100},
                       {"max_braking_m_per_s2", follower.max_braking_m_per_s2, 1e-3, 100},
                       {"position_tolerance_m", follower.position_tolerance_m, 1e-4, 100},
                       {"yaw_tolerance_rad", follower.yaw_tolerance_rad, 1e-4, 4},
                       {"max_wheel_rad_per_s", options.max_wheel_rad_per_s, 1e-3, 1e6},
                       {"stale_pose_s", options.stale_pose_s, 1e-3, 1e6},
                       {"stale_estimate_s", options.stale_estimate_s, 1e-3, 1e6}}));
  for (std::size_t i = 0; i < waypoints.size(); ++i) {
    const auto& [x, y, yaw] = waypoints[i];
    RUMBO_RETURN_IF_ERROR(
        CheckRanges(absl::StrCat("waypoints[", i, "]."),
                    {{"x", x, -1e8, 1e8}, {"y", y, -1e8, 1e8}, {"yaw", yaw, -1e6, 1e6}}));
  }
  options.follower.drive = drive.type;
  return PathDriver(client, drive, std::move(waypoints), options);
}

PathDriver::PathDriver(const RobotClient& client, Drive drive, std::vector<Pose2> waypoints,
                       const DriverOptions& options)
    : client_(&client),
      drive_(std::move(drive)),
      options_(options),
      follower_(std::move(waypoints), options.follower) {}

DriveCommand PathDriver::Step(Stamp now) {
  using enum DriveCommand::State;
  if (follower_.done()) return {kArrived};
  const Estimate current = client_->CurrentPose();
  if (!HasPose(current.status)) return {kNoPose};
  const auto is_stale = [now](Stamp stamp, double limit_s) {
    return stamp == 0 || std::abs(ToSeconds(now - stamp)) > limit_s;
  };
  if (is_stale(current.stamp, options_.stale_pose_s) ||
      is_stale(client_->LatestEstimate().stamp, options_.stale_estimate_s)) {
    return {kStale};
  }

  const Twist2 velocity = follower_.Steer(current.map_from_robot);
  if (follower_.done()) return {kArrived};
  PerWheel wheels = InverseKinematics(drive_, velocity);
  double excess = 1;
  for (std::size_t i = 0; i < WheelCount(drive_.type); ++i) {
    wheels[i] /= WheelRadius(drive_, i);
    excess = std::max(excess, std::abs(wheels[i]) / options_.max_wheel_rad_per_s);
  }
  // Slowing all wheels alike keeps the direction.
  for (double& wheel : wheels) wheel /= excess;
  return {kDriving, velocity * (1 / excess), wheels};
}

}  // namespace rumbo
