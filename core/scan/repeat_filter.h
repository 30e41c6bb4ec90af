#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>

#include "core/types/readings.h"

namespace rumbo {

// Recognises a sweep that a driver sends again under a new stamp, which would be taken for standing
// still. The same ranges from a robot that does stand are no fault: simulators give them.
struct RepeatFilter {
  static constexpr double kLeastTravelM = 0.002;
  static constexpr double kMemoryM = 10;  // One repeat is forgotten over this travel.

  // `travelled_m` is the robot's total.
  bool IsRepeat(const Scan& scan, double travelled_m) {
    std::uint32_t sum = 0;
    for (std::uint32_t weight = 1; const float range : scan.ranges_m) {
      sum += std::bit_cast<std::uint32_t>(range) * weight;
      weight += 2;
    }
    const double travel_m = travelled_m - std::exchange(last_at_m, travelled_m);
    const bool repeats = std::exchange(checksum, sum) == sum && travel_m > kLeastTravelM &&
                         std::ranges::any_of(scan.ranges_m, [&scan](float range) {
                           return range > scan.range_min_m && range < scan.range_max_m;
                         });
    recent = std::clamp(recent + (repeats ? 1 : -travel_m / kMemoryM), 0.0, 4.0);
    return repeats;
  }

  bool is_frequent() const { return recent > 2.5; }

  std::uint32_t checksum = 0;
  double last_at_m = 0;
  double recent = 0;

  bool operator==(const RepeatFilter&) const = default;
};

}  // namespace rumbo
