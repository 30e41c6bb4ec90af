#pragma once

#include "core/filter/scan_history.h"
#include "core/grid/grid_fitter.h"

namespace rumbo {

// The EKF's correction from scans on a grid map.
struct GridCorrector {
  // `belief` is at the time of the scan.
  ScanOutcome Correct(const GridFitter& fitter, const ScanHistory& history, Belief& belief);

  double usual_score = 0;
  double renewed_at_m = 0;  // The total effort when the map's error was last renewed.

  bool operator==(const GridCorrector&) const = default;
};

}  // namespace rumbo
