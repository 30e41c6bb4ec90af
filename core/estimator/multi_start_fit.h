#pragma once

#include <optional>

#include "absl/container/inlined_vector.h"
#include "core/estimator/prediction.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

struct MultiStartParams {
  // Lets a fit roam a little further than the filter expects, at no cost to the covariance.
  double slack_m = 0.02;
  double slack_rad = 0.007;
  // Other starts are tried if the first fit scores below `poor_share` of the usual. One that
  // reaches `enough_share` ends the search.
  double poor_share = 0.87;
  double enough_share = 0.95;
  double margin = 0.08;  // By which their score must beat the first fit's.
  // The uncertainty of each further start, and the angle between those that are turned.
  double spread_m = 0.2;
  double spread_rad = 0.1;
  double turn_rad = 0.25;
  double reach_m = 0.6;  // How far a fit can draw a beam.
  int most_steps = 24;   // Of that reach, to either side.
};

inline constexpr MultiStartParams kMultiStart;
inline const Matrix3 kFitSlack =
    ToMatrix(Covariance3::FromSigmas(kMultiStart.slack_m, kMultiStart.slack_rad));
inline const Matrix3 kStartSpread =
    ToMatrix(Covariance3::FromSigmas(kMultiStart.spread_m, kMultiStart.spread_rad));

// What is left of that once a fit has found the pose.
inline const Matrix3 kJumpSpread = kStartSpread / Square(2);

// Whether a fit scores clearly below the usual, which is zero before the first.
inline bool IsPoor(double score, double usual_score) {
  return usual_score == 0 || score < kMultiStart.poor_share * usual_score;
}

// Odometry can be grossly wrong: stalled, reversed or spinning. So this fits from the other poses
// that the robot may have, and returns the best fit that clearly beats `score`. Its evidence is
// about its own pose. An uncertain prediction may lie among several that fit alike, such as the
// bays of an aisle, and then all of those are returned.
using Fits = absl::InlinedVector<ScanFit, 2>;
Fits FitFromOtherStarts(const ScanFitter& fitter, const Prediction& prediction, double score,
                        double usual_score);

}  // namespace rumbo
