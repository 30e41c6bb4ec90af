#include "core/estimator/multi_start_fit.h"

#include <algorithm>

#include "core/geometry/principal_axes.h"

namespace rumbo {
namespace {

using Starts = absl::InlinedVector<Pose2, 64>;

// The likeliest first.
Starts StartsAfterPoorFit(const Prediction& prediction, double range_m) {
  Starts starts = {prediction.pose, prediction.steady, prediction.still};
  for (const int steps : {1, -1, 2, -2})
    starts.push_back(Plus(prediction.steady, {0, 0, steps * kMultiStart.turn_rad}));
  // Even a small error of heading moves far beams out of a fit's reach.
  const double step_rad =
      std::max(kMultiStart.reach_m / range_m, kMultiStart.turn_rad / kMultiStart.most_steps);
  for (int steps = 1; steps * step_rad < kMultiStart.turn_rad; ++steps) {
    for (const int side : {1, -1})
      starts.push_back(Plus(prediction.pose, {0, 0, side * steps * step_rad}));
  }
  return starts;
}

// Along the covariance's long axis, out to three sigmas.
Starts StartsWithin(const Prediction& prediction) {
  const Matrix3& covariance = prediction.covariance;
  if (covariance(0, 0) + covariance(1, 1) < Square(kMultiStart.reach_m / 3)) return {};
  const PrincipalAxes axes = PrincipalAxesOf(covariance(0, 0), covariance(0, 1), covariance(1, 1));
  const Vector3 along(std::cos(axes.angle_rad()), std::sin(axes.angle_rad()), 0);
  const Vector3 step = covariance * along * (kMultiStart.reach_m / axes.major);
  Starts starts;
  for (int i = 1; i <= kMultiStart.most_steps && Square(i * kMultiStart.reach_m / 3) < axes.major;
       ++i) {
    for (const int side : {1, -1}) starts.push_back(Plus(prediction.pose, side * i * step));
  }
  return starts;
}

ScanFit FitFrom(const ScanFitter& fitter, const Pose2& start) {
  ScanFit fit = fitter.Fit(start, kStartSpread);
  fit.evidence.gradient -= fit.evidence.information * Minus(fit.pose, start);
  return fit;
}

}  // namespace

Fits FitFromOtherStarts(const ScanFitter& fitter, const Prediction& prediction, double score,
                        double usual_score) {
  double to_beat = score + kMultiStart.margin;
  Starts starts;
  if (IsPoor(score, usual_score)) {
    starts = StartsAfterPoorFit(prediction, fitter.TypicalRange().value_or(1));
  } else if (prediction.doubts_odometry() && to_beat < 1) {
    starts = {prediction.steady};
    if (SquaredSigmas(Minus(prediction.pose, prediction.steady), kStartSpread) > 1)
      starts.insert(starts.begin(), prediction.pose);
  }
  Fits fits;
  for (const Pose2& start : starts) {
    const ScanFit fit = FitFrom(fitter, start);
    if (fit.score <= to_beat) continue;
    fits = {fit};
    to_beat = fit.score;
    if (usual_score > 0 && fit.score > kMultiStart.enough_share * usual_score) break;
  }
  if (usual_score == 0) return fits;
  for (const Pose2& start : StartsWithin(prediction)) {
    // In a direction that the scan leaves open, the covariance already covers every such pose.
    const ScanFit fit = FitFrom(fitter, start);
    const Vector3 away = Minus(fit.pose, prediction.pose);
    if (fit.score > to_beat - 2 * kMultiStart.margin &&
        away.dot(fit.evidence.information * away) > away.squaredNorm() / kStartSpread(0, 0))
      fits.push_back(fit);
  }
  return fits;
}

}  // namespace rumbo
