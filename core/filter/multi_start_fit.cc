#include "core/filter/multi_start_fit.h"

#include <algorithm>
#include <array>
#include <span>

namespace rumbo {
namespace {

constexpr MultiStartParams kParams;
constexpr Covariance3 kSlack = Covariance3::FromSigmas(kParams.slack_m, kParams.slack_rad);
constexpr Covariance3 kSpread = Covariance3::FromSigmas(kParams.spread_m, kParams.spread_rad);

}  // namespace

MultiStartFit FitFromSeveralStarts(const ScanFitter& fitter, const FitPrior& prior) {
  const Pose2& guess = prior.guess;
  const Matrix3& uncertainty = prior.uncertainty;
  MultiStartFit best = {fitter.Fit(guess, uncertainty + ToMatrix(kSlack))};
  if (prior.usual_score == 0) {
    // A given start is left only for a clearly better fit, as a thing that was moved draws a wide
    // one.
    const ScanFit narrow = fitter.Fit(guess, ToMatrix(kSlack));
    if (narrow.score + kParams.margin / 4 > best.score &&
        Distance(narrow.pose, best.pose) > kParams.spread_m / 2)
      best = {narrow};
  }
  const auto is_poor = [&prior](double score) {
    return prior.usual_score == 0 || score < kParams.poor_share * prior.usual_score;
  };
  const auto& [still, steady, is_suspect] = prior.alternatives;
  if (!is_suspect && !is_poor(best.score)) return best;
  // Without the excuse, a robot that leaves the map would be pulled back onto it.
  const double credit = best.score + fitter.Excused(best.pose);
  if (!is_suspect && !is_poor(credit)) return best;

  // A guess that is rough by itself may have led to the wrong wall, and deserves no head start.
  const bool rough = uncertainty(0, 0) + uncertainty(1, 1) > kSpread.xx;
  double to_beat = std::max({credit + kParams.margin / (rough ? 4 : 1), prior.least_score,
                             kParams.least_share * prior.best_usual_score});
  const auto turned = [&prior](double steps) {
    return Plus(prior.alternatives.steady, {0, 0, steps * kParams.turn_rad});
  };
  const auto moved = [&](double x, double y) {
    return Plus(guess, {x * std::sqrt(uncertainty(0, 0)), y * std::sqrt(uncertainty(1, 1)), 0});
  };
  const std::array starts = {guess,        steady,      still,       turned(1),
                             turned(-1),   turned(2),   turned(-2),  moved(1, 0),
                             moved(-1, 0), moved(0, 1), moved(0, -1)};
  const std::size_t count = !is_poor(credit) ? 2 : rough ? starts.size() : starts.size() - 4;
  for (const Pose2& start : std::span(starts).first(count)) {
    const ScanFit other = fitter.Fit(start, ToMatrix(kSpread));
    const Vector3 away = Minus(other.pose, guess);
    const double sigmas = std::sqrt(away.dot((uncertainty + ToMatrix(kSlack)).inverse() * away));
    const double distrust = std::clamp(
        (sigmas - kParams.near_sigmas) / (kParams.far_sigmas - kParams.near_sigmas), 0.0, 1.0);
    if (other.score <=
        std::max(to_beat, credit + distrust * kParams.trusted_margin * prior.usual_score))
      continue;
    to_beat = other.score;
    best = {other, away};
    // Along a corridor, one start is as good as another, and the guess should stand.
    const Matrix3& information = other.evidence.information;
    if (rough) best.jump = BestShift({information, information * best.jump}, Matrix3::Identity());
    best.pose = Plus(guess, best.jump);
    best.evidence.gradient -= information * Minus(best.pose, start);
    if (prior.usual_score > 0 && best.score > kParams.enough_share * prior.usual_score) break;
  }
  return best;
}

void ApplyJump(const Vector3& jump, Belief& belief) {
  if (!jump.isZero(0)) belief.Disturb(jump, jump * jump.transpose() + ToMatrix(kSpread) / 4);
}

}  // namespace rumbo
