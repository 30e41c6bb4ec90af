#pragma once

#include <Eigen/Geometry>

#include "core/geometry/pose2.h"

namespace rumbo {

// As seen from above.
inline Pose2 Flattened(const Eigen::Isometry3d& pose) {
  return {pose(0, 3), pose(1, 3), std::atan2(pose(1, 0), pose(0, 0))};
}

}  // namespace rumbo
