#include "core/motion/held_velocity.h"

#include <algorithm>

namespace rumbo {
namespace {

// The mean share of the velocity that is left, from when it was due to be measured again.
double Kept(double overdue_s) {
  return 1 / std::sqrt(1 + Square(overdue_s / kHeldVelocity.fade_s));
}

}  // namespace

Twist2 HeldVelocity::Travel(Stamp from, Stamp to) const {
  const auto reach_s = [this](Stamp time) {
    const double overdue_s = ToSeconds(time - measured) - span_s;
    return overdue_s <= 0 ? overdue_s : overdue_s * Kept(overdue_s);
  };
  return value * (reach_s(to) - reach_s(from));
}

Vector3 HeldVelocity::TravelVariance(Stamp from, Stamp to) const {
  // Acceleration limits the error at first, and top speed later.
  const auto variance = [this](double held_s, double acceleration, double speed) {
    const double gained = acceleration * (held_s + span_s) / 2;
    return Square(held_s * gained / (1 + gained / speed));
  };
  const auto gained = [&](int axis, double acceleration, double speed) {
    return variance(stale_s[axis] + ToSeconds(to - measured), acceleration, speed) -
           variance(stale_s[axis] + ToSeconds(from - measured), acceleration, speed);
  };
  const HeldVelocityParams& limits = kHeldVelocity;
  return {gained(0, limits.acceleration_m_per_s2, limits.speed_m_per_s),
          gained(1, limits.acceleration_m_per_s2, limits.speed_m_per_s),
          gained(2, limits.turn_acceleration_rad_per_s2, limits.turn_rate_rad_per_s)};
}

Twist2 HeldVelocity::At(Stamp time) const {
  return value * Kept(std::max(0.0, ToSeconds(time - measured) - span_s));
}

}  // namespace rumbo
