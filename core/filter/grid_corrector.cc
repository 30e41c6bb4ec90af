#include "core/filter/grid_corrector.h"

#include <algorithm>
#include <utility>

#include "core/geometry/ellipse.h"

namespace rumbo {
namespace {

constexpr double kAuditFall = 0.08;

constexpr double kLeastScore = 0.25;
constexpr double kAuditBelow = 0.8;
constexpr double kMapErrorLengthM = 8;  // The travel over which the map's error changes.
constexpr double kShortestLeverM = 0.3;

// In a corridor, the direction that a scan leaves open wobbles with the map's steps. Against an
// uncertainty of decimetres along it, each wobble would pass for knowledge. So if that direction is
// within 0.03 rad of the uncertainty's long axis, it is taken to be the same.
Belief::Evidence WithoutWobble(const Belief::Evidence& evidence, const Matrix3& uncertainty) {
  const Matrix3& information = evidence.information;
  const double open = 0.001 * (information(0, 0) + information(1, 1));
  const double weakest = (information(0, 0) * information(1, 1) - Square(information(0, 1))) /
                         (information(0, 0) + information(1, 1));
  if (!(weakest < open)) return evidence;
  const double angle = EllipseOf(ToCovariance(uncertainty)).angle_rad;
  const Vector3 axis(std::cos(angle), std::sin(angle), 0);
  if (axis.dot(information * axis) >= open) return evidence;
  const Matrix3 across = Matrix3::Identity() - axis * axis.transpose();
  return {across * information * across, across * evidence.gradient};
}

}  // namespace

GridCorrector::Result GridCorrector::Correct(const GridFitter& fitter, const ScanHistory& history,
                                             LossDetector& loss, Belief& belief) {
  ScanOutcome outcome;
  const ScanFit best =
      history.Fit(fitter, belief.pose_covariance(), usual_score, kLeastScore, belief, outcome);
  // A scan that fits well needs no closer look.
  const ScanAudit audit =
      best.score >= std::max(kAuditBelow, usual_score - kAuditFall) && !loss.upset
          ? ScanAudit{.on_walls = best.score}
          : fitter.Audit(best.pose);
  const LossDetector::Verdict verdict = loss.Judge(audit, history.total_effort_m);
  if (!outcome.applied || verdict == LossDetector::Verdict::kContradicts || loss.on_hold())
    return {{.score = best.score}, audit, verdict};

  ApplyJump(outcome, belief);
  const double travel_m =
      history.total_effort_m - std::exchange(renewed_at_m, history.total_effort_m);
  const double map_m2 = Square(fitter.map_error_m());
  const Vector3 typical(map_m2, map_m2, map_m2 / Square(std::max(best.lever_m, kShortestLeverM)));
  belief.RenewSharedError(Belief::kMapError,
                          usual_score == 0 ? 0 : std::exp(-travel_m / kMapErrorLengthM),
                          typical.asDiagonal());
  ApplyAbsolute(Belief::kMapError, WithoutWobble(best.evidence, belief.pose_covariance()), belief,
                outcome);
  FollowScore(best.score, usual_score);
  return {outcome, audit, verdict};
}

}  // namespace rumbo
