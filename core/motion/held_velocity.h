#pragma once

#include "core/base/stamp.h"
#include "core/geometry/matrices.h"

namespace rumbo {

struct HeldVelocityParams {
  // A velocity is averaged over at least this time, which smooths single ticks out of it.
  double least_span_s = 0.04;
  double fade_s = 2;  // Once its next measurement is overdue, it fades over this time.
  // How fast a robot may change its speed, and how much in all. Both are one sigma.
  double acceleration_m_per_s2 = 1;
  double speed_m_per_s = 1;
  double turn_acceleration_rad_per_s2 = 3;
  double turn_rate_rad_per_s = 1.5;
};
inline constexpr HeldVelocityParams kHeldVelocity;

// The constant-velocity model, for times that no measurement of the motion covers yet.
struct HeldVelocity {
  // Both times are at or after `measured`.
  Twist2 Travel(Stamp from, Stamp to) const;
  Vector3 TravelVariance(Stamp from, Stamp to) const;

  // What is left of the value at a later time.
  Twist2 At(Stamp time) const;

  Twist2 value;
  Stamp measured = 0;
  double span_s = kHeldVelocity.least_span_s;  // The value is the mean over this time before.
  Vector3 stale_s = Vector3::Zero();  // For how long each axis had gone unmeasured by then.

  bool operator==(const HeldVelocity&) const = default;
};

}  // namespace rumbo
