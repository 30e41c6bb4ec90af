// Finds how much of a loop's score a repetitive place would have given anyway.

#include <algorithm>

#include "core/mapping/loop_gate.h"

namespace rumbo::mapping {
namespace {

constexpr std::size_t kMostAround = 30;
// A look-alike may cost this much more than the submap's fit to itself.
constexpr double kRepeatMargin = 0.2;

}  // namespace

// The poses nearby from which the submap fits too, though the graph is sure that it is not there.
const std::vector<LoopCloser::LookAlike>& LoopCloser::LookAlikesOf(int node) {
  const auto [entry, is_new] = look_alikes_.try_emplace(node);
  if (!is_new) return entry->second;
  std::vector<Relation> around = graph_.Relate(node, kLoopClosure.repeat_sigma_m);
  std::erase_if(around, [this](const Relation& other) { return other.node == base_node(); });
  std::ranges::stable_sort(around, {}, &Relation::hops);
  around.resize(std::min(around.size(), kMostAround));
  const std::vector<Pose2> poses =
      SearchFor(submaps_[node], TablesFor(around), {}, kRepeatMargin, kRepeatMargin);
  // There were too many to list.
  if (poses.empty()) entry->second.push_back({{}, 1});
  for (const auto& [edge, support] : FitAt(node, poses, around)) {
    const Relation& target = *std::ranges::find(around, edge.from, &Relation::node);
    if (IsWithinGate(target, edge.pose, 25 * Rigidity())) continue;
    const bool is_shift = edge.from == node && std::abs(edge.pose.yaw) < kLoopClosure.shift_rad;
    entry->second.push_back({target.pose * edge.pose, support.score, is_shift});
  }
  return entry->second;
}

// The score of a trial's matches, with all its submaps moved as one. `shift` is in the frame of the
// trial's relations.
double LoopCloser::ShiftedScore(const Trial& trial, const Pose2& shift) const {
  double sum = 0;
  for (const Edge& edge : trial.edges) {
    const Pose2 own = trial.RelationOf(edge.to).pose;
    const Pose2 start = edge.pose * Between(own, shift * own);
    const Match match = Fit(edge.to, edge.from, start, Sigmas(0.1, 0.02));
    // A fit that slides back has found nothing there.
    if (Distance(match.pose, start) < Distance(match.pose, edge.pose))
      sum += std::max(match.score(), 0.0);
  }
  return sum;
}

// A submap along a fence also fits on itself, one post further on. The loop that is shifted so
// joins the same submaps as the trial, and can be scored on them. Returns the best score of such
// loops.
double LoopCloser::BestShiftedScore(const Trial& trial, const Region& confusable) {
  double best = 0;
  std::vector<Region> tried;
  for (const Edge& edge : trial.edges) {
    const Pose2 own = trial.RelationOf(edge.to).pose;
    for (const LookAlike& other : LookAlikesOf(edge.to)) {
      const Pose2 shift = own * Pose2{other.offset.x, other.offset.y, 0} * Inverse(own);
      if (!other.is_shift || !confusable.Touches(other.offset) ||
          std::ranges::any_of(tried, [&](const Region& same) { return same.Touches(shift); }))
        continue;
      tried.push_back(SameAs(shift));
      best = std::max(best, ShiftedScore(trial, shift));
    }
  }
  return best;
}

// The part of a score that tells this place from others that the search could have confused with
// it.
double LoopCloser::DistinctScore(const Support& support, const Trial& trial,
                                 const Region& searched) {
  const Region confusable = {{}, 2 * searched.radius_m, 2 * searched.yaw_rad};
  double over_shifts = -BestShiftedScore(trial, confusable);
  for (const auto& [query, score] : support.scores) over_shifts += score;
  if (over_shifts < 0) return 0;
  std::vector<std::pair<int, double>> distinct = support.scores;
  std::erase_if(distinct, [&](const std::pair<int, double>& match) {
    return std::ranges::any_of(LookAlikesOf(match.first), [&](const LookAlike& other) {
      return !(other.is_shift && over_shifts >= kLoopClosure.least_lead) &&
             confusable.Touches(other.offset) &&
             other.score >= kLoopClosure.repeat_share * match.second;
    });
  });
  const double repeated =
      kLoopClosure.repeated_score *
      Square(1 - static_cast<double>(distinct.size()) / static_cast<double>(support.scores.size()));
  double sum = 0;
  for (const auto& [query, score] : distinct) sum += std::max(0.0, score - repeated);
  return sum;
}

}  // namespace rumbo::mapping
