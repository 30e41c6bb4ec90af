#pragma once

#include <complex>

#include "core/estimator/span.h"
#include "core/motion/weighted_travel.h"
#include "core/scan/evidence.h"

namespace rumbo {

// No fault of the wheels makes a robot drive at an angle to them: a drive does not slide sideways.
// So the heading is off by the angle between the wheels' way and the corrected pose's, and by what
// the pose has turned since beyond the wheels and the gyro.
struct Skew {
  static constexpr double kMemoryM = 0.5;

  double angle_rad() const { return -std::arg(direction); }
  // Wheels that run backwards look like half a turn.
  bool may_be_reversal() const { return direction.real() < -std::abs(direction.imag()); }

  // The two motions of one step. An angle within `least_rad` is noise.
  void Add(const Twist2& wheels, const Twist2& world, double beyond_rad, double least_rad) {
    turned_rad += std::abs(world.yaw);
    const auto [sin, cos] = SinCosOf(beyond_rad);
    direction *= std::complex(cos, -sin);
    const double theirs_m = Norm(wheels.x, wheels.y);
    const double own_m = Norm(world.x, world.y);
    const double travel_m = std::min(theirs_m, own_m);
    if (travel_m == 0) return;
    // In a turn, a misplaced sensor slides too.
    const double telling_m = travel_m / (1 + Square(2 * kTurnLeverM * world.yaw / travel_m));
    const std::complex<double> seen =
        std::complex(world.x, world.y) / own_m * (std::complex(wheels.x, -wheels.y) / theirs_m);
    turned_rad *= 1 - ShareOf(telling_m, kMemoryM);
    looseness *= 1 - ShareOf(telling_m, kGlitchSigmas * kMemoryM);
    direction += ShareOf(telling_m, kMemoryM) * (seen - direction);
    const double angle = std::abs(angle_rad());
    const bool goes_on =
        angle > least_rad && std::abs(std::arg(seen * std::conj(direction))) < angle;
    lasted_m = goes_on ? lasted_m + telling_m
                       : lasted_m * (1 - ShareOf(telling_m, least_rad * 2 * kMemoryM));
  }

  std::complex<double> direction = 1;  // The mean of the pose's way, as seen from the wheels'.
  double turned_rad = 0;               // Since the robot last drove straight.
  double looseness = 0;                // From 0 to 1: how lately the mount has moved.
  double lasted_m = 0;                 // For which the angle has stayed.

  bool operator==(const Skew&) const = default;
};

}  // namespace rumbo
