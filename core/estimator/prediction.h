#pragma once

#include "core/geometry/matrices.h"

namespace rumbo {

// Where the robot is expected at a reading's time.
struct Prediction {
  bool doubts_odometry() const { return !spread.isZero(0); }

  Pose2 pose;
  Matrix3 covariance = Matrix3::Zero();
  // Where it would be if its odometry were wrong, and it had stood or kept its velocity.
  Pose2 still;
  Pose2 steady;
  // The weighted travel since the last reading. The covariance has gained the usual noise of that,
  // and the spread between the odometry and the robot's momentum. Both are in the robot's axes.
  double travel_m = 0;
  Matrix3 noise = Matrix3::Zero();
  Matrix3 spread = Matrix3::Zero();
};

}  // namespace rumbo
