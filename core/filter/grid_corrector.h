#pragma once

#include "core/filter/loss_detector.h"
#include "core/filter/scan_history.h"
#include "core/grid/grid_fitter.h"

namespace rumbo {

// The EKF's correction from scans on a grid map.
struct GridCorrector {
  struct Result {
    ScanOutcome outcome;
    ScanAudit audit;
    LossDetector::Verdict verdict;
  };

  // `belief` is at the time of the scan. A scan that contradicts the pose does not correct it.
  Result Correct(const GridFitter& fitter, const ScanHistory& history, LossDetector& loss,
                 Belief& belief);

  double usual_score = 0;
  double renewed_at_m = 0;  // The total effort when the map's error was last renewed.

  bool operator==(const GridCorrector&) const = default;
};

}  // namespace rumbo
