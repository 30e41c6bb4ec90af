#pragma once

#include <algorithm>
#include <array>

#include "core/base/stamp.h"
#include "core/geometry/pose2.h"

namespace rumbo {

struct StampedPose {
  Stamp stamp = 0;
  Pose2 pose;

  bool operator==(const StampedPose&) const = default;
};

// The robot's path over the last 0.6 s or more, in a frame of its own.
struct Trail {
  static constexpr Stamp kSpacing = 30 * kMillisecond;

  // Goes on to `time` by `moved`. With the same time again, it mends the last step.
  void Extend(Stamp time, const Pose2& moved) {
    if (time != now.stamp && now.stamp - knots[0].stamp >= kSpacing) {
      std::shift_right(knots.begin(), knots.end(), 1);
      knots[0] = now;
    }
    now = {time, now.pose * moved};
  }

  // The pose at an earlier time. Beyond the oldest knot, the path is continued at `velocity`.
  Pose2 At(Stamp time, const Twist2& velocity) const {
    StampedPose later = now;
    for (const StampedPose& knot : knots) {
      if (knot.stamp == 0) break;
      if (knot.stamp >= later.stamp) continue;
      if (knot.stamp <= time) {
        const double fraction = ToSeconds(time - knot.stamp) / ToSeconds(later.stamp - knot.stamp);
        return knot.pose * Exp(Log(Between(knot.pose, later.pose)) * fraction);
      }
      later = knot;
    }
    return later.pose * Exp(velocity * ToSeconds(time - later.stamp));
  }

  StampedPose now;
  std::array<StampedPose, 20> knots = {};  // Newest first.

  bool operator==(const Trail&) const = default;
};

}  // namespace rumbo
