#pragma once

#include "core/estimate.h"
#include "core/filter/loss_detector.h"
#include "core/filter/scan_history.h"
#include "core/landmarks/landmark_fit.h"

namespace rumbo {

// The EKF's correction from ranges and bearings to landmarks.
struct LandmarkCorrector {
  struct Result {
    ScanOutcome outcome;
    LossDetector::Verdict verdict;
  };

  // `belief` is at the time of the observations. The score is the share of them that matched.
  Result Correct(const LandmarkIndex& map, std::vector<Observation> observations,
                 const LandmarkOptions& options, const ScanHistory& history, Belief& belief);

  bool has_corrected = false;
  double renewed_at_m = 0;  // The total effort when the shared error was last renewed.
  // The variance by which the landmarks have turned out to be misplaced, beyond the sensor's noise.
  double survey_m2 = 0;
  SightingCounts counts;

  bool operator==(const LandmarkCorrector&) const = default;
};

}  // namespace rumbo
