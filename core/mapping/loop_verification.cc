// Decides whether a loop that a search proposes is real.

#include <algorithm>

#include "core/mapping/loop_gate.h"

namespace rumbo::mapping {
namespace {

// What a hypothesis of this score needs over a rival at `offset` from it. A rival close by has been
// scored on the same submaps, so that less of the difference is chance.
double LeadOver(const Pose2& offset, double score) {
  const bool is_close =
      Region{{}, SubmapParams().length_m / 2, kLoopClosure.shift_rad}.Touches(offset);
  return std::clamp(is_close ? 0 : kLoopClosure.lead_share * score, kLoopClosure.least_lead,
                    kLoopClosure.most_lead);
}

}  // namespace

LoopCloser::Trial LoopCloser::TrialOf(const Hypothesis& hypothesis) {
  const std::size_t edges = graph_.edges().size();
  Follow(hypothesis, Purpose::kTrial);
  Trial trial = {
      {graph_.edges().begin() + static_cast<std::ptrdiff_t>(edges), graph_.edges().end()},
      graph_.Relate(hypothesis.edge.to)};
  graph_.Truncate(edges);
  return trial;
}

// What the graph's own guess says for a match, or against it: the log-likelihood there, less that
// of a usual match, as a score. Beyond the gate the odometry has slipped, by any amount.
double LoopCloser::PriorScore(const Edge& edge) const {
  constexpr double kUsualSquaredSigmas = 3;
  const std::vector<Relation> related = graph_.Relate(edge.to);
  const auto guess = std::ranges::find(related, edge.from, &Relation::node);
  if (guess == related.end()) return 0;
  const double log_likelihood =
      (kUsualSquaredSigmas -
       std::min(SquaredSigmasFrom(*guess, edge.pose, 4 * Rigidity()), kLoopClosure.gate)) /
      2;
  // A search's area grows with the square of its radius.
  return kLoopClosure.score_per_log_radius / 2 * log_likelihood;
}

// Accepts the hypothesis that the most matches agree with, unless one that contradicts it scores
// nearly as well.
bool LoopCloser::Decide(std::vector<Hypothesis> hypotheses, const Region& searched,
                        double least_score) {
  const auto score_of = [](const Hypothesis& hypothesis) { return hypothesis.support.score; };
  std::ranges::stable_sort(hypotheses, std::ranges::greater(), score_of);
  // A match along a bare corridor says nothing of where in it the robot is.
  if (hypotheses.empty() ||
      hypotheses[0].edge.covariance.topLeftCorner<2, 2>().trace() > Square(0.15))
    return false;
  hypotheses.resize(std::min(hypotheses.size(), kLoopClosure.most_hypotheses));
  const std::size_t edges = graph_.edges().size();
  for (Hypothesis& hypothesis : hypotheses) {
    hypothesis.support = Follow(hypothesis, Purpose::kTrial);
    graph_.Truncate(edges);
  }
  std::ranges::stable_sort(hypotheses, std::ranges::greater(), score_of);
  const Support& support = hypotheses[0].support;
  if (support.score <= least_score || support.score < kLoopClosure.least_score ||
      support.agreeing < std::max(kLoopClosure.fewest_agreeing,
                                  kLoopClosure.agreeing_per_contradiction * support.contradicting))
    return false;

  const Trial trial = TrialOf(hypotheses[0]);
  for (const Hypothesis& other : std::span(hypotheses).subspan(1)) {
    const Relation& target = trial.RelationOf(other.edge.from);
    if (other.support.score + LeadOver(target.pose * other.edge.pose, support.score) >
            support.score &&
        !IsWithinGate(target, other.edge.pose, 4 * Rigidity()))
      return false;
  }
  double distinct = DistinctScore(support, trial, searched);
  if (distinct < kLoopClosure.least_score) return false;
  distinct += PriorScore(hypotheses[0].edge);

  const double radius_m =
      std::isfinite(searched.radius_m) ? searched.radius_m : kLoopClosure.global_radius_m;
  const double needed =
      kLoopClosure.least_score + kLoopClosure.score_per_log_radius * std::log1p(radius_m);
  double score = support.score;
  if (distinct < needed) {
    const std::optional<Hypothesis> other =
        Corroboration(hypotheses[0], needed + kLoopClosure.least_score - distinct, radius_m);
    if (!other) {
      near_misses_.emplace_back(hypotheses[0], distinct);
      return false;
    }
    score += Follow(*other, Purpose::kKeep).score;
  }
  Follow(hypotheses[0], Purpose::kKeep);
  loops_.push_back({edges, score});
  return true;
}

// A match elsewhere on the way that also fell short, and that foretells this one far more closely
// than the search could. Two chance matches would not agree.
std::optional<LoopCloser::Hypothesis> LoopCloser::Corroboration(const Hypothesis& hypothesis,
                                                                double least_distinct,
                                                                double radius_m) {
  const auto shares_a_submap = [&hypothesis](const std::pair<int, double>& match) {
    return std::ranges::count(hypothesis.support.scores, match.first,
                              &std::pair<int, double>::first) > 0;
  };
  const std::size_t edges = graph_.edges().size();
  for (auto [other, distinct] : near_misses_) {
    if (distinct < least_distinct || std::ranges::any_of(other.support.scores, shares_a_submap))
      continue;
    other.edge.loop = static_cast<int>(loops_.size());
    graph_.Add(other.edge);
    const std::vector<Relation> related = graph_.Relate(
        hypothesis.edge.to, radius_m / kLoopClosure.sigmas / kLoopClosure.foretold_times);
    graph_.Truncate(edges);
    const auto target = std::ranges::find(related, hypothesis.edge.from, &Relation::node);
    if (target != related.end() && target->latest_loop == other.edge.loop &&
        IsWithinGate(*target, hypothesis.edge.pose, 3 * target->covariance + 4 * Rigidity()))
      return other;
  }
  return std::nullopt;
}

}  // namespace rumbo::mapping
