#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/stamp.h"
#include "core/motion/held_velocity.h"
#include "core/scan/evidence.h"

// Judgments count seconds and not readings, so that they are the same at any rate.
namespace rumbo {

// No single reading stands for longer, so that none of a slow sensor decides anything.
inline constexpr double kMomentS = 0.2;
// A velocity is measured over at least this time, however often the readings come.
inline constexpr double kVelocitySpanS = 0.08;

// The time that a reading stands for: that since its sensor's last one.
inline double SpanSeconds(Stamp last, Stamp now) {
  return last == 0 ? kMomentS : std::clamp(ToSeconds(now - last), 0.0, kMomentS);
}

// The share of a moving average over `memory` that a span of time or travel replaces.
inline double ShareOf(double span, double memory) { return span / (span + memory); }

// As much of a change of velocity as a robot can make in this time, and noise can add.
inline Twist2 Feasible(const Twist2& change, double span_s) {
  const HeldVelocityParams& limits = kHeldVelocity;
  const Vector3 most = kLikelySigmas * (span_s + kMomentS / 2) *
                       Vector3(limits.acceleration_m_per_s2, limits.acceleration_m_per_s2,
                               limits.turn_acceleration_rad_per_s2);
  return ToTwist(ToVector(change).cwiseMin(most).cwiseMax(-most));
}

// Follows the usual score of a fit. It is zero until the first.
inline void FollowScore(double score, double span_s, double& usual) {
  constexpr double kMemoryS = 0.8;
  usual += (usual == 0 ? 1 : ShareOf(span_s, kMemoryS)) * (score - usual);
}

}  // namespace rumbo
