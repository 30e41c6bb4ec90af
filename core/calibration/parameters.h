#pragma once

#include <array>
#include <optional>

#include "core/geometry/matrices.h"
#include "core/motion/kinematics.h"

namespace rumbo::calibration {

// How a robot differs from its nominal description. All are zero for that description.
enum Parameter : int {
  kRadius,  // Of all wheels, as a share.
  kVeer,    // These two as in DriveModel::Adjust, the lever as a share.
  kLever,
  kMountX,  // Of one lidar, in metres and radians.
  kMountY,
  kMountYaw,
  kDelay,  // Of its stamps, in seconds.
  kParameterCount,
};
using Parameters = Eigen::Matrix<double, kParameterCount, 1>;
using ParameterSet = std::array<bool, kParameterCount>;

// `nominal` has a drive.
Robot Apply(const Robot& nominal, std::optional<std::size_t> lidar, const Parameters& parameters);

// The motion by the drive `actual` for the turns of the wheels that give `nominal` this travel.
Twist2 ActualTravel(const Drive& nominal, const Drive& actual, WheelTravel wheels);

}  // namespace rumbo::calibration
