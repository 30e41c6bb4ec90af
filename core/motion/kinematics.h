#pragma once

#include <array>

#include "core/geometry/covariance.h"
#include "core/geometry/pose2.h"
#include "core/types/robot.h"

namespace rumbo {

// A number for each wheel, in encoder order. A differential drive leaves the last two at zero.
using PerWheel = std::array<double, kMaxWheels>;

double WheelRadius(const Drive& drive, std::size_t wheel);
double MetresPerTick(const Drive& drive, std::size_t wheel);

// The robot's motion for the given travel of each wheel's rim, and the inverse. Both also map
// speeds to speeds. Mecanum: Taheri et al. 2015.
Twist2 ForwardKinematics(const Drive& drive, const PerWheel& travel_m);
PerWheel InverseKinematics(const Drive& drive, const Twist2& travel);

// The covariance of ForwardKinematics, given each wheel's variance.
Covariance3 PropagateWheelVariance(const Drive& drive, const PerWheel& variance_m2);

// The noise of that motion. It is proportional to travel, so the sample rate does not matter.
Covariance3 TravelCovariance(const Drive& drive, const PerWheel& travel_m);

}  // namespace rumbo
