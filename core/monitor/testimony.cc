#include "core/monitor/testimony.h"

#include <algorithm>
#include <utility>

#include "core/estimator/multi_start_fit.h"
#include "core/estimator/span.h"
#include "core/estimator/steady_errors.h"
#include "core/monitor/momentum.h"

namespace rumbo {

double Cadence::Hear(Stamp time) {
  const Stamp before = std::exchange(heard, time);
  if (before == 0) return 0;
  const double since_s = ToSeconds(time - before);
  readings = std::min(readings + 1, kTestimony.most_readings);
  if (period_s <= 0) {
    period_s = jitter_s = since_s;
    return 0;
  }
  const double late_s = since_s - period_s;
  const bool is_new = readings * period_s < 1 && readings < kTestimony.most_readings;
  const bool is_gap = !is_new && late_s > 2 * jitter_s && late_s < kSteady.delay.most;
  jitter_s = std::max(std::min(std::abs(late_s), period_s), jitter_s - jitter_s / readings);
  // Readings that come in a burst are stamped up to the pause before it too late.
  const double before_s = std::exchange(pause_s, since_s);
  burst_s -= burst_s / readings;
  if (Square(kBurstFactor) * since_s < period_s)
    burst_s = std::max(burst_s, std::min(before_s, 1.0));
  jitter_s = std::max(jitter_s, burst_s);
  if (is_new) {
    period_s += std::min(late_s, 1.0) / readings;
  } else if (!is_gap) {
    period_s += ShareOf(period_s, 1) * std::min(late_s, std::max(period_s, jitter_s));
  }
  return is_gap ? late_s : 0;
}

void Testimony::NoteScore(double score, double span_s, double travel_m) {
  if (last_score == 0) last_score = score;
  const double fall = last_score > 0 ? 1 - score / last_score : 0;
  last_score += ShareOf(span_s, kMomentS) * (score - last_score);
  if (score > kTestimony.clear_score && misfit.is_close())
    shock *= 1 - ShareOf(travel_m, kTestimony.shock_m);
  shock = std::clamp((fall / kTestimony.calm_share - 1) / 2, shock, 1.0);
}

bool Testimony::NeedsCheck(double score, Stamp time, double travelled_m) const {
  return doubt > 0 || score < kTestimony.clear_score || IsPoor(score, usual_score) ||
         (travelled_m - checked_at_m) * (1 - score) > kTestimony.check_m ||
         ToSeconds(time - checked) > kTestimony.usual_s;
}

void Testimony::Weigh(const Misfit& found, Stamp time, double travelled_m) {
  const double since_s = checked == 0 ? 0 : ToSeconds(time - checked);
  const double span_s = SpanSeconds(std::exchange(checked, time), time);
  checked_at_m = travelled_m;
  misfit = found;
  const double known = 1 - misfit.unknown;
  const double cost = misfit.known_cost();
  double rise =
      std::log((kTestimony.floor + cost) / (kTestimony.floor + usual_cost) / kTestimony.tolerated);
  // Things in the way can cause a search, and if they come at a stroke can end TRACKING. Only beams
  // that pass through the walls can lose the pose.
  double most = std::lerp(kOdds.decisive + 1, kOdds.lost - kOdds.decisive / 2, shock);
  if (misfit.contradiction() > kTestimony.gross && 2 * misfit.against > kTestimony.full_telling) {
    rise = std::max(rise, 0.5);
    most = kOdds.lost + kOdds.decisive;
  }
  const double added = std::min(kTestimony.doubt_per_s * span_s * known * rise, kOdds.lost / 2);
  doubt = std::clamp(doubt + added, 0.0, std::max(doubt, most));
  urge = wants_search() ? urge + (doubt - kOdds.decisive) * (1 - last_score) * span_s : 0;
  if (doubt > 0) return;
  const double memory_s = cost > usual_cost ? kTestimony.worse_s : kTestimony.usual_s;
  usual_cost +=
      known * ShareOf(since_s, memory_s) * (std::min(cost, kTestimony.most_usual) - usual_cost);
}

void Testimony::Accept() {
  if (!wants_search() || misfit.contradiction() > kTestimony.gross) return;
  // The map may lack reflectors, but they do not move as walls do.
  const double cost =
      outvoted == 0 ? misfit.known_cost() : kLikelihood.unexplained * misfit.unexplained;
  usual_cost = std::max(usual_cost, std::min(cost, kTestimony.most_usual));
  doubt = 0;
}

void Testimony::NoteFit(bool fits, bool another_vouches, double span_s) {
  const double long_s = kTestimony.unfit_s;
  if (fits || another_vouches)
    unfit_s = std::clamp(unfit_s + (fits ? -span_s : span_s), 0.0, long_s);
  is_unfit = unfit_s >= long_s || (is_unfit && unfit_s > 0);
}

void Testimony::NoteUse(double score, const Vector3& shift, double span_s, double travel_m) {
  FollowScore(score, span_s, usual_score);
  best_score = std::max(usual_score,
                        std::lerp(best_score, usual_score, ShareOf(travel_m, kTestimony.site_m)));
  residual += ShareOf(span_s, kMomentum.steady_s) * (shift - residual);
}

void Testimony::NoteJump(double cost, bool is_far) {
  if (is_far) {
    const double best = best_score;
    Restart();
    best_score = best;
    usual_cost = std::min(cost, kLikelihood.neutral);
  }
  if (FitsAsUsual(cost) && cost < kLikelihood.neutral - kLikelihood.floor / 2) doubt = 0;
  // What has contradicted the old pose has not lost this one.
  if (cost < kLikelihood.neutral) doubt = std::min(doubt, kOdds.lost - kOdds.decisive / 2);
  checked = 0;
  last_score = 0;
  residual.setZero();
  dissent = dissent_before = Vector2::Zero();
}

void Testimony::Restart() {
  *this = {.source = source,
           .cadence = cadence,
           .unfit_s = unfit_s,
           .is_unfit = is_unfit,
           .is_odd = is_odd};
}

}  // namespace rumbo
