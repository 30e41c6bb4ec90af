#pragma once

#include <array>

#include "core/geometry/matrices.h"
#include "core/types/robot.h"

namespace rumbo::calibration {

// How a robot differs from its nominal description. All are zero for that description.
enum Parameter : int {
  kRadius,     // Of all wheels, as a share.
  kImbalance,  // The share added to the right wheels' radii, and taken from the left's.
  kTrack,      // As a share. For a mecanum drive, of the wheelbase too: only their sum matters.
  kMountX,     // Of the first lidar, in metres and radians.
  kMountY,
  kMountYaw,
  kParameterCount,
};
using Parameters = Eigen::Matrix<double, kParameterCount, 1>;
using ParameterSet = std::array<bool, kParameterCount>;

// `nominal` has a drive.
Robot Apply(const Robot& nominal, const Parameters& parameters);

// What turns a step by the nominal drive into the same step by the other.
Matrix3 CorrectionOf(const Drive& nominal, const Drive& actual);

}  // namespace rumbo::calibration
