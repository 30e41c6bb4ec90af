#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>

#include "core/scan/projection_kernel.h"
#include "core/scan/scan_points.h"
#include "core/types/readings.h"

namespace rumbo {

// Recognises a sweep or a fix that a driver sends again under a new stamp, which would be taken for
// standing still. The same values from a robot that does stand are no fault: simulators give them.
struct RepeatFilter {
  static constexpr double kLeastTravelM = 0.002;
  static constexpr double kMemoryM = 10;  // One repeat is forgotten over this travel.

  // `travelled_m` is the robot's total.
  bool IsRepeat(const Scan& scan, double travelled_m) {
    return IsRepeat(ChecksumOf(scan.ranges_m), travelled_m, [&scan] {
      return std::ranges::any_of(scan.ranges_m, [&scan](float range) {
        return range > scan.range_min_m && range < scan.range_max_m;
      });
    });
  }

  bool IsRepeat(const Point2& position, double travelled_m) {
    const auto bits =
        std::bit_cast<std::uint64_t>(position.x) + 3 * std::bit_cast<std::uint64_t>(position.y);
    return IsRepeat(static_cast<std::uint32_t>(bits ^ bits >> 32U), travelled_m,
                    [] { return true; });
  }

  template <typename HasContent>
  bool IsRepeat(std::uint32_t sum, double travelled_m, const HasContent& has_content) {
    const double travel_m = travelled_m - std::exchange(last_at_m, travelled_m);
    // One that has stayed the same on the way is stale also when the robot stops.
    const bool is_same = std::exchange(checksum, sum) == sum;
    const bool repeats = is_same &&
                         (travel_m > kLeastTravelM || stale_m > kDepthStepM || is_frequent()) &&
                         has_content();
    stale_m = repeats ? stale_m + travel_m : 0;
    recent = std::clamp(recent + (repeats ? 1 : -travel_m / kMemoryM), 0.0, 4.0);
    return repeats;
  }

  bool is_frequent() const { return recent > 2.5; }

  std::uint32_t checksum = 0;
  Stamp changed = 0;  // When the first reading with those values came.
  double last_at_m = 0;
  double recent = 0;
  double stale_m = 0;  // The travel over which it has repeated.

  bool operator==(const RepeatFilter&) const = default;
};

}  // namespace rumbo
