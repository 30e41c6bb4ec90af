// Matches submaps to each other, one by one and along a loop.

#include <algorithm>

#include "core/mapping/base_map.h"
#include "core/mapping/loop_gate.h"
#include "core/mapping/match_modes.h"

namespace rumbo::mapping {
namespace {

constexpr int kMostMatches = 2;  // For a submap, at one time.
constexpr int kLongestGap = 2;   // Of submaps with nothing to match, while a loop is followed.

// How well a search's pose is known.
Matrix3 SearchSpread() { return Sigmas(0.25, 0.02); }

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
LoopCloser::Support LoopCloser::Confirm(int query, Purpose purpose, int least_loop) {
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
    support += TryMatch(query, *guess, purpose, edge);
    if (edge) graph_.Add(*edge);
  }
  return support;
}

Match LoopCloser::Fit(int query, int target, const Pose2& start, const Matrix3& spread) const {
  return target == base_node() ? FitToBase(*base_, submaps_[query], start, spread)
                               : submaps_[target].Fit(submaps_[query], start, spread);
}

// Sets `edge` if the match agrees.
LoopCloser::Support LoopCloser::TryMatch(int query, const Relation& guess, Purpose purpose,
                                         std::optional<Edge>& edge) const {
  const Pose2 start = Inverse(guess.pose);
  const Matrix3 axes = Rotation(start.yaw);
  const Matrix3 prior = axes * guess.covariance * axes.transpose() + Rigidity();
  const auto match_from = [&](const Pose2& from, const Matrix3& spread) {
    return Fit(query, guess.node, from, spread);
  };
  Match match = match_from(start, prior);
  const double score = match.score();
  if (score < -0.1) return {.contradicting = 1, .score = std::max(score, -1.0)};
  if (match.agreeing < kLoopClosure.least_agreeing || score < 0 ||
      !IsWithinGate(guess, match.pose, 4 * Rigidity()))
    return {};
  if (purpose == Purpose::kKeep)
    match = LikeliestMode(match, start, prior + 3 * Rigidity(), match_from);
  const Matrix3 information = Blurred(match.information, Rigidity());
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
    const Support support = TryMatch(
        query, {target.node, Between(pose, target.pose), SearchSpread()}, Purpose::kTrial, edge);
    if (!edge) continue;
    const Pose2 fitted = target.pose * edge->pose;
    if (std::ranges::any_of(taken, [&](const Region& same) { return same.Touches(fitted); }))
      continue;
    taken.push_back(SameAs(fitted));
    hypotheses.push_back({*edge, support});
  }
  return hypotheses;
}

// Closes the loop, and matches the submaps before and after it for as long as they overlap.
LoopCloser::Support LoopCloser::Follow(const Hypothesis& hypothesis, Purpose purpose) {
  const int most_submaps = purpose == Purpose::kTrial ? kLoopClosure.followed : base_node();
  const Edge& found = hypothesis.edge;
  std::optional<Edge> kept;
  if (purpose == Purpose::kKeep)
    TryMatch(found.to, {found.from, Inverse(found.pose), SearchSpread()}, purpose, kept);
  Edge edge = kept.value_or(found);
  edge.loop = static_cast<int>(loops_.size());
  graph_.Add(edge);
  Support total = hypothesis.support;
  for (const int step : {1, -1}) {
    for (int i = 1, gap = 0; i <= most_submaps && gap <= kLongestGap; ++i) {
      const int query = edge.to + i * step;
      if (query < 0 || query >= base_node() ||
          submaps_[query].trajectory() != submaps_[edge.to].trajectory())
        break;
      const Support support = Confirm(query, purpose, edge.loop);
      gap = support.agreeing > 0 ? 0 : gap + 1;
      total += support;
    }
  }
  return total;
}

// A loop is followed outwards, so a match among look-alikes had only those before it to go by. This
// goes back over them, and makes each again from the rest of the graph.
void LoopCloser::Rematch() {
  const auto variance_m2 = [](const Edge& edge) {
    return edge.covariance.topLeftCorner<2, 2>().trace();
  };
  for (std::size_t i = graph_.edges().size(); i-- > 0;) {
    const Edge& edge = graph_.edges()[i];
    if (edge.information.isZero(0)) continue;
    const std::vector<Relation> near = graph_.Relate(edge.to, kLoopClosure.reach_m, &edge);
    const auto guess = std::ranges::find(near, edge.from, &Relation::node);
    std::optional<Edge> again;
    if (guess != near.end()) TryMatch(edge.to, *guess, Purpose::kKeep, again);
    if (again && variance_m2(*again) < variance_m2(edge)) graph_.Remeasure(i, *again);
  }
}

}  // namespace rumbo::mapping
