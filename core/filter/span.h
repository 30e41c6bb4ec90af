#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/stamp.h"

// Judgments count seconds and not readings, so that they are the same at any rate.
namespace rumbo {

// The time that a reading stands for: that since its sensor's last one. It is capped, so that no
// single reading of a slow sensor decides anything.
inline double SpanSeconds(Stamp last, Stamp now) {
  constexpr double kLongestS = 0.2;
  return last == 0 ? kLongestS : std::clamp(ToSeconds(now - last), 0.0, kLongestS);
}

// The share of a moving average over `memory_s` that a reading replaces.
inline double ShareOf(double span_s, double memory_s) { return span_s / (span_s + memory_s); }

// Follows the usual score of a fit. It is zero until the first.
inline void FollowScore(double score, double span_s, double& usual) {
  constexpr double kMemoryS = 0.8;
  usual += (usual == 0 ? 1 : ShareOf(span_s, kMemoryS)) * (score - usual);
}

}  // namespace rumbo
