#pragma once

#include <algorithm>
#include <array>

#include "core/geometry/pose2.h"
#include "core/stamp.h"

namespace rumbo {

struct StampedPose {
  Stamp stamp = 0;
  Pose2 pose;

  bool operator==(const StampedPose&) const = default;
};

// The last quarter second or more of odom-frame poses, for undoing the motion during a sweep.
struct Trail {
  static constexpr Stamp kSpacing = 30 * kMillisecond;

  void Add(const StampedPose& knot) {
    if (knot.stamp - knots[0].stamp < kSpacing) return;
    std::shift_right(knots.begin(), knots.end(), 1);
    knots[0] = knot;
  }

  // The pose at `time`, before `now`. Beyond the oldest knot, the motion there is continued.
  Pose2 At(Stamp time, const StampedPose& now, const Twist2& velocity) const {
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

  std::array<StampedPose, 9> knots = {};  // Newest first.

  bool operator==(const Trail&) const = default;
};

}  // namespace rumbo
