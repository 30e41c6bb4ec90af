#include "core/estimator/grid_update.h"

#include <algorithm>

#include "core/estimator/span.h"
#include "core/scan/degeneracy.h"

namespace rumbo {
namespace {

constexpr GridUpdateParams kGridUpdate;

Matrix3 PoseError(double variance_m2, double lever_m) {
  return (variance_m2 * Vector3(1, 1, 1 / Square(lever_m))).asDiagonal();
}

}  // namespace

Update GridUpdate::Correct(const ScanFit& fit, const Context& context, Belief& belief) {
  const double error_m2 = Square(context.map_error_m);
  const double share = ShareOf(context.span_s, kGridUpdate.excess_memory_s);
  const double expected_m2 = kGridUpdate.noise_share * Square(context.range_sigma_m) + error_m2;
  excess_m2 += share * (fit.residual_m2 - expected_m2 - excess_m2);
  const double unfit = std::max(0.0, kGridUpdate.clean_score - fit.score);
  unfit_m2 = kGridUpdate.unfit_variances * error_m2 * unfit;
  lever_m = std::max(fit.lever_m, kShortestLeverM);
  const Matrix3 typical =
      PoseError(error_m2, lever_m) + (context.has_reflectors ? LearnedError() : Matrix3::Zero());
  Evidence evidence = FadeWeakDirection(GuardWeakDirection(fit.evidence, belief.pose_covariance()),
                                        context.is_narrow ? 1 : unfit);
  if (context.has_other_lidars) {
    // Each lidar sees different walls, and has its own mount error. So each has an error of its
    // own, beside the shared one.
    const Matrix3 damping = (Matrix3::Identity() + evidence.information * typical).inverse();
    evidence = {damping * evidence.information, damping * evidence.gradient};
  }
  return shared_error.Fuse(Belief::kMapError, evidence, typical, kGridUpdate.shared_length_m,
                           context.travelled_m, belief);
}

Matrix3 GridUpdate::LearnedError() const {
  return PoseError(kGridUpdate.error_per_excess * std::max(0.0, excess_m2) + unfit_m2, lever_m);
}

}  // namespace rumbo
