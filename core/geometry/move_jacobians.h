#pragma once

#include "core/geometry/matrices.h"

namespace rumbo {

// The derivatives of `pose * Exp(travel)`.
struct MoveJacobians {
  Pose2 end;
  Matrix3 by_pose;
  Matrix3 by_travel;
};
MoveJacobians Differentiate(const Pose2& pose, const Twist2& travel);

}  // namespace rumbo
