#include "core/filter/multi_start_fit.h"

#include <algorithm>
#include <array>

#include "absl/container/inlined_vector.h"

namespace rumbo {
namespace {

constexpr MultiStartParams kMultiStart;
constexpr Covariance3 kSlack = Covariance3::FromSigmas(kMultiStart.slack_m, kMultiStart.slack_rad);
constexpr Covariance3 kSpread =
    Covariance3::FromSigmas(kMultiStart.spread_m, kMultiStart.spread_rad);

using Starts = absl::InlinedVector<Pose2, 64>;

// After a poor fit, the likeliest first.
Starts StartsFor(const FitPrior& prior, double range_m, bool is_rough) {
  const Pose2& guess = prior.guess;
  const Pose2& steady = prior.alternatives.steady;
  Starts starts = {guess, steady, prior.alternatives.still};
  constexpr std::array kSteps = {1, -1, 2, -2};
  for (const int steps : kSteps)
    starts.push_back(Plus(steady, {0, 0, steps * kMultiStart.turn_rad}));
  // Even a small error of heading moves far beams out of a fit's reach, so small turns are tried
  // too.
  const double step_rad = std::max(kMultiStart.reach_m / range_m, kMultiStart.least_turn_rad);
  for (int steps = 1; steps * step_rad < kMultiStart.turn_rad; ++steps) {
    for (const int side : {1, -1}) starts.push_back(Plus(guess, {0, 0, side * steps * step_rad}));
  }
  for (int i = 0; i < 4 && is_rough; ++i) {
    const double sigma_m = std::sqrt(prior.uncertainty(i / 2, i / 2));
    starts.push_back(Plus(guess, Vector3::Unit(i / 2) * (i % 2 == 0 ? sigma_m : -sigma_m)));
  }
  return starts;
}

}  // namespace

MultiStartFit FitFromSeveralStarts(const ScanFitter& fitter, const FitPrior& prior) {
  const Pose2& guess = prior.guess;
  const Matrix3& uncertainty = prior.uncertainty;
  MultiStartFit best = {fitter.Fit(guess, uncertainty + ToMatrix(kSlack))};
  const auto& [still, steady, is_suspect, is_trusted, are_allowed] = prior.alternatives;
  const auto squared_sigmas = [&](const ScanFit& fit) {
    const Vector3 away = Minus(fit.pose, guess);
    return away.dot((uncertainty + ToMatrix(kSlack)).inverse() * away);
  };
  // The extra score that a fit needs because it is far from the guess.
  const auto handicap = [&](const ScanFit& fit) {
    if (!prior.alternatives.is_trusted) return 0.0;
    return std::min(kMultiStart.margin_per_variance * squared_sigmas(fit),
                    kMultiStart.trusted_margin * (prior.usual_score == 0 ? 1 : prior.usual_score)) *
           std::max(1.0, kMultiStart.wide_view_rad / prior.view_rad);
  };
  if (Distance(best.pose, guess) > kMultiStart.spread_m / 2 &&
      (prior.usual_score == 0 ||
       (is_trusted && squared_sigmas(best) > Square(kMultiStart.free_sigmas)))) {
    // A thing that was moved can draw the fit away from a guess that was right.
    const ScanFit narrow = fitter.Fit(guess, ToMatrix(kSlack));
    if (narrow.score + kMultiStart.margin / 4 + handicap(best) > best.score) best = {narrow};
  }
  const auto is_poor = [&prior](double score) {
    return prior.usual_score == 0 || score < kMultiStart.poor_share * prior.usual_score;
  };
  if (!are_allowed || (!is_suspect && !is_poor(best.score))) return best;
  // Beams that end beyond the map's edge are excused. Otherwise a robot that leaves the map would
  // be pulled back onto it.
  const double credit = best.score + fitter.Excused(best.pose);
  if (!is_suspect && !is_poor(credit)) return best;

  // An uncertain guess may have led the first fit to the wrong wall, so other starts need a smaller
  // margin to beat it.
  const bool rough = uncertainty(0, 0) + uncertainty(1, 1) > kSpread.xx;
  double to_beat = std::max({credit + kMultiStart.margin / (rough ? 4 : 1), prior.least_score,
                             kMultiStart.least_share * prior.best_usual_score});
  const Starts starts = is_poor(credit)
                            ? StartsFor(prior, fitter.TypicalRange().value_or(best.lever_m), rough)
                            : Starts{guess, steady};
  for (const Pose2& start : starts) {
    const ScanFit other = fitter.Fit(start, ToMatrix(kSpread));
    if (other.score <= std::max(to_beat, credit + handicap(other))) continue;
    to_beat = other.score;
    best = {other, Minus(other.pose, guess)};
    // Along a corridor, one start is as good as another, and the guess should stand.
    const Matrix3& information = other.evidence.information;
    if (rough) best.jump = BestShift({information, information * best.jump}, Matrix3::Identity());
    best.pose = Plus(guess, best.jump);
    best.evidence.gradient -= information * Minus(best.pose, start);
    if (prior.usual_score > 0 && best.score > kMultiStart.enough_share * prior.usual_score) break;
  }
  return best;
}

void ApplyJump(const Vector3& jump, Belief& belief) {
  if (!jump.isZero(0)) belief.Disturb(jump, jump * jump.transpose() + ToMatrix(kSpread) / 4);
}

}  // namespace rumbo
