#pragma once

#include <vector>

#include "client/sdk/robot_client.h"
#include "core/control/path_follower.h"
#include "core/motion/kinematics.h"

namespace rumbo {

struct DriverOptions {
  FollowerOptions follower;  // Its `drive` is taken from the robot's.
  double max_wheel_rad_per_s = 1e3;
  // The robot is stopped if its pose is older than the first limit, or if the server has been
  // silent for longer than the second.
  double stale_pose_s = 0.5;
  double stale_estimate_s = 2;
};

struct DriveCommand {
  enum class State {
    kDriving,
    kArrived,
    kNoPose,  // The status is SEARCHING or LOST.
    kStale,
  };

  State state = State::kNoPose;
  // Zero unless driving. The wheels are in the order of the encoders.
  Twist2 velocity;
  PerWheel wheel_rad_per_s = {};
};

// Follows waypoints on a client's pose, and commands a stop whenever that cannot be trusted. It
// drives on by itself once it can.
class PathDriver {
 public:
  // `client` must outlive the driver. Fails for a bad drive, waypoint or option.
  static absl::StatusOr<PathDriver> Create(const RobotClient& client, const Drive& drive,
                                           std::vector<Pose2> waypoints,
                                           DriverOptions options = {});

  // Call it from the control loop. `now` is on the clock that stamps the readings. Never blocks.
  DriveCommand Step(Stamp now);

  std::size_t waypoints_reached() const { return follower_.reached(); }

 private:
  PathDriver(const RobotClient& client, Drive drive, std::vector<Pose2> waypoints,
             const DriverOptions& options);

  const RobotClient* client_;
  Drive drive_;
  DriverOptions options_;
  PathFollower follower_;
};

}  // namespace rumbo
