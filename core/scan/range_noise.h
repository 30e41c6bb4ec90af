#pragma once

#include "core/scan/scan_points.h"
#include "core/types/robot.h"

namespace rumbo {

// Learns a lidar's noise from its own ranges, so that the rest of a fit's residuals is known to be
// the map's. Neighbouring beams on one surface have a second difference of noise alone, and this
// follows the median of those (Robbins and Monro 1951).
struct RangeNoise {
  void Learn(const ScanPoints& points, const Lidar& lidar);

  // Of the described sigma. Leaves and edges look like noise, so it never exceeds one.
  double share = 1;
  std::uint32_t next = 0;  // The beam that the next scan's sample starts from.

  bool operator==(const RangeNoise&) const = default;
};

}  // namespace rumbo
