#pragma once

#include "core/filter/scan_history.h"

namespace rumbo {

// The EKF's correction from scans on a grid map.
struct GridCorrector {
  // `belief` is at the time of the scan. `map_error_m` is that of the DistanceField.
  ScanOutcome Correct(const ScanFitter& fitter, double map_error_m, const ScanHistory& history,
                      Belief& belief);

  double usual_score = 0;
  double renewed_at_m = 0;  // The total effort when the map's error was last renewed.

  bool operator==(const GridCorrector&) const = default;
};

}  // namespace rumbo
