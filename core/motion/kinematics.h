#pragma once

#include "core/motion/drives/drive_model.h"

namespace rumbo {

double WheelRadius(const Drive& drive, std::size_t wheel);
double MetresPerTick(const Drive& drive, std::size_t wheel);

// Short for the calls of the drive's model.
Twist2 ForwardKinematics(const Drive& drive, const PerWheel& travel_m, double steering_rad = 0);
PerWheel InverseKinematics(const Drive& drive, const Twist2& travel);

// The covariance of ForwardKinematics, given each wheel's variance.
Covariance3 PropagateWheelVariance(const Drive& drive, const PerWheel& variance_m2,
                                   double steering_rad = 0);

}  // namespace rumbo
