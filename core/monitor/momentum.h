#pragma once

#include "core/estimator/prediction.h"
#include "core/motion/trail.h"
#include "core/motion/wheel_odometry.h"

namespace rumbo {

struct MomentumParams {
  double steady_s = 0.5;  // A measured velocity is taken to hold for this time.
  // The largest acceleration of any robot, and the noise of the poses that it is measured from.
  double most_acceleration_m_per_s2 = 2;
  double noise_m = 0.03;
  double spread_share = 0.1;  // Of a disagreement, which is allowed for in every direction.
};

inline constexpr MomentumParams kMomentum;

// The solution without the odometry, over the shortest span: a body keeps its velocity. Where the
// odometry departs from that as no robot could, or has just been found wrong, the next prediction
// covers both.
struct Momentum {
  // `reckoned` is the end of the odometry's path, in its own frame, and `pose` is where that has
  // put the robot on the map. Its stamps may be off by `jitter_s`. The estimator completes the
  // prediction.
  Prediction Expect(const StampedPose& reckoned, const Pose2& pose, double jitter_s = 0) const;
  // How far wheels that slip or stall may have misplaced the robot over this time.
  double SlipWithin(double span_s) const;
  // After a reading has corrected the pose.
  void Note(const Pose2& pose, const StampedPose& reckoned, const Twist2& wheel_velocity);
  // After a shift of the pose that was no motion.
  void Shift(const Vector3& shift);

  // Odometry that has just broken the limit on acceleration is no measure of time.
  bool IsSmooth(Stamp now) const { return upset == 0 || now - upset > kSensorTimeout; }

  StampedPose last;  // As corrected.
  // An earlier such pose that velocities are measured from, and the odometry then.
  StampedPose anchor;
  Pose2 anchor_reckoned;
  Twist2 velocity;
  Twist2 reckoned_velocity;
  Stamp upset = 0;

  bool operator==(const Momentum&) const = default;
};

}  // namespace rumbo
