#include "core/monitor/fix_witness.h"

#include <algorithm>

#include "core/estimator/multi_start_fit.h"

namespace rumbo {
namespace {

constexpr double kPreciseSigmaM = 0.15;

}  // namespace

FixWitness::FixWitness(const FixOnMap& fix, const Adjustment& applied, const Predictor& predictor,
                       const Matrix3& allowance)
    : Witness({.source = kFirstFixSource + fix.sensor,
               .mount = fix.mount,
               .applied = applied,
               .is_redundant = false,
               .has_heading = fix.has_yaw,
               .is_precise = fix.sigma_m() <= kPreciseSigmaM}),
      fix_(fix),
      predictor_(predictor),
      allowance_(allowance) {}

FixOnMap FixWitness::As(const Adjustment& adjustment) const {
  return fix_.Adjusted(adjustment,
                       predictor_.trail.Back(adjustment.delay_s, predictor_.velocity.value));
}

Matrix3 FixWitness::Slip(const Prediction& prediction, double most_m) const {
  const FixOnMap fix = As(nature().applied);
  const Pose2& pose = prediction.pose;
  const double ahead_m = (Rotation(-pose.yaw) * fix.Innovation(pose)).x();
  if (most_m == 0 || std::abs(ahead_m) > most_m + kLikelySigmas * fix.sigma_m() ||
      fix.SquaredSigmas(pose, prediction.covariance + allowance_) < Square(kLikelySigmas))
    return Matrix3::Zero();
  return Turned(Vector3(Square(ahead_m), 0, 0).asDiagonal(), pose.yaw);
}

void FixWitness::Align(FixAligner& aligner) {
  aligner.Add(As(nature().applied), predictor_.odom_from_robot);
  aligned_ = aligner.Solve();
}

std::optional<FixOnMap> FixWitness::Accepted(const Pose2& pose, const Matrix3& uncertainty,
                                             const Adjustment& adjustment) const {
  FixOnMap fix = As(adjustment);
  const auto fits = [&] {
    return fix.SquaredSigmas(pose, uncertainty + allowance_) <= Square(kOutlierSigmas);
  };
  if (fits() || (std::exchange(fix.has_yaw, false) && fits())) return fix;
  return std::nullopt;
}

ScanFit FixWitness::Fit(const Pose2& guess, const Matrix3& uncertainty,
                        const Adjustment& adjustment) const {
  const std::optional<FixOnMap> fix = Accepted(guess, uncertainty, adjustment);
  if (!fix) return {.pose = guess};
  const Matrix3 by_pose = CarriedError(guess, guess * fix->mount);
  const Matrix3 weighted = by_pose.transpose() * fix->Information(fix->covariance);
  const Evidence evidence = {weighted * by_pose, weighted * fix->Innovation(guess)};
  return {Plus(guess, BestShift(evidence, uncertainty)), evidence,
          fix->has_yaw == fix_.has_yaw ? 1 : 0.5};
}

Misfit FixWitness::Check(const ScanFit& fit, const Adjustment& /*adjustment*/) const {
  return fit.score == 0 ? Misfit{.against = 1} : Misfit{.unexplained = 1 - fit.score};
}

Proposal FixWitness::Aligned() const {
  const auto& [map_from_odom, centre, sigma_m, sigma_rad] = *aligned_;
  const Pose2 pose = map_from_odom * predictor_.odom_from_robot;
  // Later fixes share the error of these, so the covariance must allow for that error.
  const Matrix3 carried = CarriedError(centre, pose);
  const Matrix3 at_centre = ToMatrix(Covariance3::FromSigmas(3 * sigma_m, sigma_rad));
  return Proposal{pose, carried * at_centre * carried.transpose()};
}

Proposals FixWitness::Propose(const Prediction& /*prediction*/, double /*score*/,
                              double /*usual_score*/) const {
  return aligned_ && aligned_->has_heading() ? Proposals{Aligned()} : Proposals{};
}

// Fixes tell a search where to look.
Search::Found FixWitness::Look(Search& search, const Search::Step& step) const {
  if (aligned_ && step.is_lost) {
    const Pose2 pose = Aligned().pose;
    const FixAligner::Alignment& aligned = *aligned_;
    const double lever_m = Distance(pose, aligned.centre);
    const double sigma_m = Norm(aligned.sigma_m, lever_m * std::min(aligned.sigma_rad, 1.0));
    search.Seed({pose, 3 * sigma_m + kMultiStart.reach_m, 3 * aligned.sigma_rad},
                step.now.travelled_m);
  }
  return std::nullopt;
}

std::optional<Pose2> FixWitness::Dissent(const Prediction& prediction) const {
  const FixOnMap fix = As(nature().applied);
  if (fix.SquaredSigmas(prediction.pose, prediction.covariance + allowance_) <=
      Square(kOutlierSigmas))
    return std::nullopt;
  return Plus(prediction.pose, fix.Innovation(prediction.pose));
}

}  // namespace rumbo
