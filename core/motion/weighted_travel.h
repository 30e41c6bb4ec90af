#pragma once

#include <cmath>

#include "core/geometry/pose2.h"

namespace rumbo {

inline constexpr double kTurnLeverM = 0.5;

// One measure of motion, in metres, in which a turn counts as the travel of a point on a lever.
inline double WeightedTravel(const Twist2& travel) {
  return Norm(travel.x, travel.y) + kTurnLeverM * std::abs(travel.yaw);
}

}  // namespace rumbo
