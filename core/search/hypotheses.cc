#include "core/search/hypotheses.h"

#include <algorithm>

#include "core/search/candidates.h"

namespace rumbo {
namespace {

constexpr HypothesesParams kHypotheses;

}  // namespace

void Hypotheses::Follow(const Step& step, absl::FunctionRef<Trial(const Pose2&)> trial) {
  std::vector<Trial> trials;
  trials.reserve(all.size());
  for (Hypothesis& hypothesis : all) {
    hypothesis.pose = hypothesis.pose * step.moved;
    trials.push_back(trial(hypothesis.pose));
  }
  followed_m += step.travel_m;
  if (all.size() > 1) contested_m = followed_m;
  const Trial best = std::ranges::min(trials, {}, &Trial::cost);
  if (best.is_moot || step.span_s <= 0) return;

  followed_s += step.span_s;
  const double weight = std::min(
      1.0, kHypotheses.weight_per_s * step.span_s + kHypotheses.weight_per_m * step.travel_m);
  const double smoothing = std::max(step.span_s / followed_s, kHypotheses.cost_smoothing * weight);
  const double noise = kHypotheses.cost_noise + kHypotheses.noise_per_cost * best.cost;
  for (std::size_t i = 0; i < all.size(); ++i) {
    auto& [pose, cost, excess] = all[i];
    pose = trials[i].pose;
    cost += smoothing * (trials[i].cost - cost);
    excess = std::max(0.0, excess + weight * (trials[i].cost - best.cost - noise));
  }

  std::ranges::stable_sort(all, {}, &Hypothesis::excess);
  std::vector<Hypothesis> kept;
  for (const Hypothesis& hypothesis : all) {
    const Region same = {hypothesis.pose, kHypotheses.same_m, kHypotheses.same_rad};
    const bool merged = std::ranges::any_of(
        kept, [&same](const Hypothesis& other) { return same.Touches(other.pose); });
    if (!merged && hypothesis.excess < kHypotheses.most_excess &&
        hypothesis.cost < kHypotheses.most_cost)
      kept.push_back(hypothesis);
  }
  all = std::move(kept);
}

double Hypotheses::ProofMetres() const {
  return std::max(contested_m,
                  kHypotheses.proof_m_per_cost * (all[0].cost - kHypotheses.sure_cost));
}

std::optional<Pose2> Hypotheses::Winner() const {
  if (all.size() != 1 || followed_s < kHypotheses.least_proof_s) return std::nullopt;
  if (followed_m < ProofMetres() || all[0].cost > kHypotheses.most_winning_cost)
    return std::nullopt;
  return all[0].pose;
}

}  // namespace rumbo
