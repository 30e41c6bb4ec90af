#include "core/filter/grid_corrector.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr double kLeastScore = 0.25;
constexpr double kMapErrorLengthM = 8;  // The travel over which the map's error changes.
constexpr double kShortestLeverM = 0.3;

}  // namespace

ScanOutcome GridCorrector::Correct(const GridFitter& fitter, const ScanHistory& history,
                                   Belief& belief) {
  ScanOutcome outcome;
  const ScanFit best =
      history.Fit(fitter, belief.pose_covariance(), usual_score, kLeastScore, belief, outcome);
  if (!outcome.applied) return outcome;

  const double travel_m =
      history.total_effort_m - std::exchange(renewed_at_m, history.total_effort_m);
  const double map_m2 = Square(fitter.map_error_m());
  const Vector3 typical(map_m2, map_m2, map_m2 / Square(std::max(best.lever_m, kShortestLeverM)));
  belief.RenewSharedError(Belief::kMapError,
                          usual_score == 0 ? 0 : std::exp(-travel_m / kMapErrorLengthM),
                          typical.asDiagonal());
  ApplyAbsolute(Belief::kMapError, best.evidence, belief, outcome);
  FollowScore(best.score, usual_score);
  return outcome;
}

}  // namespace rumbo
