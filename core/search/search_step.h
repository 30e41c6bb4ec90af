#pragma once

#include <cstdint>

#include "core/base/stamp.h"
#include "core/grid/scan_audit.h"

namespace rumbo {

// The robot's dead reckoning, in any frame that stands still.
struct Reckoning {
  Pose2 pose;
  double travelled_m = 0;  // Weighted travel, in total.
  Stamp time = 0;

  bool operator==(const Reckoning&) const = default;
};

// What a search needs to know of a reading, besides its content.
struct SearchStep {
  // The work that it may cause, in blocks of poses or pairs of landmarks: 10 to 30 ms for each 0.1
  // s.
  int budget() const {
    constexpr double kWorkPerS = 2e6;
    return 1 + static_cast<int>(kWorkPerS * span_s);
  }

  Reckoning now;
  double span_s = 0;  // The time that it stands for.
  std::uint32_t lidar = 0;
  bool has_other_lidars = false;  // That are in use.
  bool has_wheels = false;
};

// How badly a scan fits a pose, from 0 to about 1. Beams through walls count the most.
inline double CostOf(const ScanAudit& audit) {
  constexpr double kThroughWall = 2;
  constexpr double kUnexplained = 0.6;
  return kThroughWall * audit.through_walls + audit.near_misses +
         kUnexplained * (audit.cut_short + audit.unmapped);
}

}  // namespace rumbo
