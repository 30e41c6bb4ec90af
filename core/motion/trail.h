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

// The robot's path over the last 10 s or more, in a frame of its own.
struct Trail {
  // The newest knots are close together, and the older ones further apart.
  static constexpr Stamp kSpacing = 30 * kMillisecond;
  struct Tier {
    std::size_t first;
    Stamp spacing;
  };
  static constexpr std::array<Tier, 2> kTiers = {
      {{14, 200 * kMillisecond}, {24, 400 * kMillisecond}}};

  // Goes on to `time` by `moved`. With the same time again, it mends the last step.
  void Extend(Stamp time, const Pose2& moved) {
    if (time != now.stamp && now.stamp - knots[0].stamp >= kSpacing) {
      // The oldest knot of a tier moves on to the next if it keeps that one's spacing.
      const auto* full = std::ranges::find_if(kTiers, [this](const Tier& tier) {
        return knots[tier.first - 1].stamp - knots[tier.first].stamp < tier.spacing;
      });
      std::shift_right(knots.begin(),
                       full == kTiers.end() ? knots.end() : knots.begin() + full->first, 1);
      knots[0] = now;
    }
    now = {time, now.pose * moved};
  }

  // The pose `ago_s` before the path's end, seen from that end.
  Pose2 Back(double ago_s, const Twist2& velocity) const {
    return ago_s == 0 ? Pose2{} : Between(now.pose, At(now.stamp - FromSeconds(ago_s), velocity));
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
  std::array<StampedPose, 44> knots = {};  // Newest first.

  bool operator==(const Trail&) const = default;
};

}  // namespace rumbo
