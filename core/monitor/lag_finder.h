#pragma once

#include <array>
#include <optional>

#include "core/geometry/pose2.h"

namespace rumbo {

struct LagFinderParams {
  // Old costs fade over this much squared difference in speed, times its duration.
  double memory_m2_per_s = 4;
  // A lag is believed if it is at least `least_s` long, and leaves at most the share `most_left` of
  // the differences in speed. Those must sum to at least `least_m2_per_s`.
  double least_s = 0.3;
  double most_left = 0.35;
  double least_m2_per_s = 0.5;
  // The longest lag that is tried must leave a share that is larger by this.
  double least_rise = 0.05;
};

// Finds a lag of up to about two seconds between the wheels' motion and the scans', as the shift
// with the least squared difference between their speeds.
struct LagFinder {
  static constexpr int kSteps = 10;  // To either side.

  // The motion over the last `span_s`.
  void Add(const Twist2& wheels, const Twist2& scans, double span_s);

  // By how much the scans are later, if that is clear.
  std::optional<double> Found() const {
    return 2 * clear_steps >= kSteps ? std::optional(lag_s) : std::nullopt;
  }
  std::optional<double> Best() const;

  // Forward speed and weighted turn rate in turn, newest first.
  using Speeds = std::array<float, std::size_t{2} * (kSteps + 1)>;
  Speeds wheel_speeds = {};
  Speeds scan_speeds = {};
  std::array<float, 2 * kSteps + 1> costs = {};  // From the scans being earliest to latest.
  int count = 0;                                 // Of the speeds that are known.
  double step_s = 0;
  double lag_s = 0;     // That fits best, if any does.
  int clear_steps = 0;  // For which a lag has fitted. A stall looks like one only at first.

  bool operator==(const LagFinder&) const = default;
};

}  // namespace rumbo
