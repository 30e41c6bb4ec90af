// Matches submaps, and decides whether a loop that a search proposes is real.

#include <algorithm>

#include "core/mapping/base_map.h"
#include "core/mapping/loop_gate.h"

namespace rumbo::mapping {
namespace {

constexpr int kMostMatches = 2;  // For a submap, at one time.
constexpr std::size_t kMostAround = 30;
// A look-alike may cost this much more than the submap's fit to itself.
constexpr double kRepeatMargin = 0.2;
constexpr int kLongestGap = 2;  // Of submaps with nothing to match, while a loop is followed.

}  // namespace

void LoopCloser::Support::operator+=(const Support& other) {
  agreeing += other.agreeing;
  contradicting += other.contradicting;
  score += other.score;
  scores.insert(scores.end(), other.scores.begin(), other.scores.end());
}

double LoopCloser::Apart(int query, const Relation& other) const {
  return other.node == base_node() ? 0 : submaps_[query].Apart(submaps_[other.node], other.pose);
}

// Whether the two may overlap, if the query's position has this covariance.
bool LoopCloser::IsNear(int query, const Relation& other, const Matrix3& spread) const {
  if (other.node == base_node()) {
    if (!base_->map.grid) return false;
    const OccupancyGrid& grid = *base_->map.grid;
    const Pose2 at = Inverse(other.pose * grid.map_from_grid);
    const double reach_m = OverlapRadius(submaps_[query]) +
                           kLoopClosure.sigmas * std::sqrt(spread(0, 0) + spread(1, 1));
    return std::min({at.x, at.y, grid.width * grid.resolution_m - at.x,
                     grid.height * grid.resolution_m - at.y}) > -reach_m;
  }
  if (submaps_[other.node].points().empty()) return false;
  const Vector2 at(other.pose.x, other.pose.y);
  const Eigen::Matrix2d reach =
      Square(kLoopClosure.sigmas) * spread.topLeftCorner<2, 2>() +
      Square(OverlapRadius(submaps_[query])) * Eigen::Matrix2d::Identity();
  return at.dot(reach.inverse() * at) <= 1;
}

// Matches a submap to the nearest of each other visit to its place, where the graph's guess is good
// enough for that. With `least_loop`, only visits that are reached through that loop count.
LoopCloser::Support LoopCloser::Confirm(int query, int least_loop) {
  Support support;
  if (submaps_[query].points().empty()) return support;
  std::vector<int> tried;
  while (tried.size() < kMostMatches && support.agreeing == 0) {
    std::vector<Relation> near = graph_.Relate(query, kLoopClosure.reach_m);
    std::erase_if(near,
                  [&](const Relation& other) { return !IsNear(query, other, Matrix3::Zero()); });
    // A map that is being extended comes first, and then the earliest visit, so that all visits are
    // tied to the same one.
    if (!near.empty() && near.back().node == base_node()) std::ranges::rotate(near, near.end() - 1);
    std::optional<Relation> guess;
    for (auto first = near.begin(); first != near.end() && !guess;) {
      auto last = std::adjacent_find(first, near.end(), [](const Relation& a, const Relation& b) {
        return b.node != a.node + 1;
      });
      const std::span visit(first, last == near.end() ? last : last + 1);
      first += std::ssize(visit);
      const Relation nearest =
          std::ranges::min(visit, {}, [&](const Relation& other) { return Apart(query, other); });
      const int hops = std::ranges::min(visit, {}, &Relation::hops).hops;
      // Where two paths only cross, the trial's own neighbours are all that can test it.
      if (hops >= (nearest.node == base_node() || least_loop >= 0 ? 2 : kFewestHops) &&
          nearest.latest_loop >= least_loop && std::ranges::count(tried, nearest.node) == 0)
        guess = nearest;
    }
    if (!guess) break;
    tried.push_back(guess->node);
    std::optional<Edge> edge;
    support += TryMatch(query, *guess, edge);
    if (edge) graph_.Add(*edge);
  }
  return support;
}

// Sets `edge` if the match agrees.
LoopCloser::Support LoopCloser::TryMatch(int query, const Relation& guess,
                                         std::optional<Edge>& edge) const {
  const Pose2 start = Inverse(guess.pose);
  const Matrix3 axes = Rotation(start.yaw);
  const Matrix3 prior = axes * guess.covariance * axes.transpose() + Rigidity();
  const Match match = guess.node == base_node()
                          ? FitToBase(*base_, submaps_[query], start, prior)
                          : submaps_[guess.node].Fit(submaps_[query], start, prior);
  const double score = match.agreeing - kLoopClosure.conflict_weight * match.conflicting;
  if (score < -0.1) return {.contradicting = 1, .score = std::max(score, -1.0)};
  if (match.agreeing < kLoopClosure.least_agreeing || score < 0 ||
      !IsWithinGate(guess, match.pose, 4 * Rigidity()))
    return {};
  const Matrix3 information =
      (Matrix3::Identity() + match.information * Rigidity()).inverse() * match.information;
  edge = {guess.node,  query,
          match.pose,  (prior.inverse() + information).inverse(),
          information, guess.latest_loop};
  return {.agreeing = 1, .score = score, .scores = {{query, score}}};
}

// Fits the submap from each pose to the nearest target. Poses and targets are in one frame.
std::vector<LoopCloser::Hypothesis> LoopCloser::FitAt(int query, std::span<const Pose2> poses,
                                                      std::span<const Relation> targets) const {
  std::vector<Hypothesis> hypotheses;
  std::vector<Region> taken;
  for (const Pose2& pose : poses.first(std::min(poses.size(), kLoopClosure.most_fits))) {
    const Relation target = std::ranges::min(targets, {}, [&](const Relation& other) {
      return Apart(query, {other.node, Between(pose, other.pose)});
    });
    std::optional<Edge> edge;
    const Support support =
        TryMatch(query, {target.node, Between(pose, target.pose), Sigmas(0.25, 0.02)}, edge);
    if (!edge) continue;
    const Pose2 fitted = target.pose * edge->pose;
    if (std::ranges::any_of(taken, [&](const Region& same) { return same.Touches(fitted); }))
      continue;
    taken.push_back({fitted, 0.3, 0.05});
    hypotheses.push_back({*edge, support});
  }
  return hypotheses;
}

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
    if (!IsWithinGate(target, edge.pose, 25 * Rigidity()))
      entry->second.push_back({target.pose * edge.pose, support.score, edge.from == node});
  }
  return entry->second;
}

// The part of a score that tells this place from others that the search could have confused with
// it.
double LoopCloser::DistinctScore(const Support& support, const Region& searched) {
  const Region confusable = {{}, 2 * searched.radius_m, 2 * searched.yaw_rad};
  const auto is_confusable = [&](const std::pair<int, double>& match, bool is_in_step) {
    return std::ranges::any_of(LookAlikesOf(match.first), [&](const LookAlike& other) {
      return !(is_in_step && other.is_on_itself) && confusable.Touches(other.offset) &&
             other.score >= kLoopClosure.repeat_share * match.second;
    });
  };
  // If the first match is beyond doubt, the odometry keeps those that follow in step with a fence.
  const bool is_in_step = !is_confusable(support.scores.front(), false);
  std::vector<std::pair<int, double>> distinct = support.scores;
  std::erase_if(distinct, [&](const auto& match) { return is_confusable(match, is_in_step); });
  const double repeated =
      kLoopClosure.repeated_score *
      Square(1 - static_cast<double>(distinct.size()) / static_cast<double>(support.scores.size()));
  double sum = 0;
  for (const auto& [query, score] : distinct) sum += std::max(0.0, score - repeated);
  return sum;
}

// Closes the loop, and matches the submaps before and after it for as long as they overlap.
LoopCloser::Support LoopCloser::Follow(const Hypothesis& hypothesis, int most_submaps) {
  Edge edge = hypothesis.edge;
  edge.loop = static_cast<int>(loops_.size());
  graph_.Add(edge);
  Support total = hypothesis.support;
  for (const int step : {1, -1}) {
    for (int i = 1, gap = 0; i <= most_submaps && gap <= kLongestGap; ++i) {
      const int query = edge.to + i * step;
      if (query < 0 || query >= base_node() ||
          submaps_[query].trajectory() != submaps_[edge.to].trajectory())
        break;
      const Support support = Confirm(query, edge.loop);
      gap = support.agreeing > 0 ? 0 : gap + 1;
      total += support;
    }
  }
  return total;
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
    hypothesis.support = Follow(hypothesis, kLoopClosure.followed);
    graph_.Truncate(edges);
  }
  std::ranges::stable_sort(hypotheses, std::ranges::greater(), score_of);
  const auto& [edge, support] = hypotheses[0];
  if (support.score <= least_score ||
      support.agreeing < std::max(kLoopClosure.fewest_agreeing,
                                  kLoopClosure.agreeing_per_contradiction * support.contradicting))
    return false;
  const double radius_m =
      std::isfinite(searched.radius_m) ? searched.radius_m : kLoopClosure.global_radius_m;
  const double needed =
      kLoopClosure.least_score + kLoopClosure.score_per_log_radius * std::log1p(radius_m);
  const double distinct =
      support.score < kLoopClosure.least_score ? 0 : DistinctScore(support, searched);
  if (distinct < kLoopClosure.least_score) return false;

  Follow(hypotheses[0], kLoopClosure.followed);
  const std::vector<Relation> related = graph_.Relate(edge.to);
  graph_.Truncate(edges);
  const double lead = std::clamp(kLoopClosure.lead_share * support.score, kLoopClosure.least_lead,
                                 kLoopClosure.most_lead);
  for (const Hypothesis& other : std::span(hypotheses).subspan(1)) {
    if (other.support.score + lead > support.score &&
        !IsWithinGate(*std::ranges::find(related, other.edge.from, &Relation::node),
                      other.edge.pose, 4 * Rigidity()))
      return false;
  }
  double score = support.score;
  if (distinct < needed) {
    const std::optional<Hypothesis> other =
        Corroboration(hypotheses[0], needed + kLoopClosure.least_score - distinct, radius_m);
    if (!other) {
      near_misses_.emplace_back(hypotheses[0], distinct);
      return false;
    }
    score += Follow(*other, base_node()).score;
  }
  Follow(hypotheses[0], base_node());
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
