#include "core/mapping/loop_closure.h"

#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <numeric>

#include "core/mapping/base_map.h"
#include "core/mapping/factors.h"

namespace rumbo::mapping {
namespace {

using Edge = SubmapGraph::Edge;
using Relation = SubmapGraph::Relation;

constexpr LoopClosureParams kLoopClosure;
constexpr int kFewestHops = 3;   // Closer in the graph, a match would add nothing.
constexpr int kMostMatches = 2;  // For a submap, at one time.
constexpr std::size_t kMostAround = 30;
constexpr double kRepeatMargin = 0.2;  // In the search's cost, behind the submap's fit to itself.
constexpr int kLongestGap = 2;  // Of submaps with nothing to match, while a loop is followed.

// No submap is quite rigid.
Matrix3 Rigidity() { return Sigmas(0.02, 0.004); }

Matrix3 Slip() { return Sigmas(kLoopClosure.slip_m, kLoopClosure.slip_rad); }

Edge StepBetween(const Trajectory& trajectory, const Submap& from, const Submap& to, int node) {
  const std::vector<Keyframe>& keyframes = trajectory.keyframes;
  const Pose2& origin = keyframes[from.middle()].reckoned;
  Edge edge = {node - 1, node, Between(origin, keyframes[to.middle()].reckoned), Matrix3::Zero()};
  for (std::size_t i = from.middle() + 1; i <= to.middle(); ++i) {
    const Matrix3 carried = CarriedError(Between(origin, keyframes[i].reckoned), edge.pose) *
                            Rotation(keyframes[i - 1].reckoned.yaw - origin.yaw);
    const Matrix3 drift = (keyframes[i].travelled_m - keyframes[i - 1].travelled_m) *
                          Vector3(kLoopClosure.drift_m2_per_m, kLoopClosure.drift_m2_per_m,
                                  kLoopClosure.drift_rad2_per_m)
                              .asDiagonal();
    edge.covariance += carried * (keyframes[i].step_covariance + drift) * carried.transpose();
  }
  return edge;
}

// `from_source` is the source's pose in the frame of the relation's node.
bool IsWithinGate(const Relation& relation, const Pose2& from_source, const Matrix3& more) {
  const Vector3 error = Minus(relation.pose * from_source, {});
  return error.dot((relation.covariance + more).inverse() * error) <= kLoopClosure.gate;
}

}  // namespace

void LoopCloser::Support::operator+=(const Support& other) {
  agreeing += other.agreeing;
  contradicting += other.contradicting;
  score += other.score;
  scores.insert(scores.end(), other.scores.begin(), other.scores.end());
}

LoopCloser::LoopCloser(std::span<const Trajectory> trajectories, std::span<const Submap> submaps,
                       const PreparedMap* base)
    : submaps_(submaps), base_(base), graph_(submaps.size() + 1) {
  for (int node = 1; node < base_node(); ++node) {
    const Submap& submap = submaps[node];
    if (submap.first() > 0)
      graph_.Add(StepBetween(trajectories[submap.trajectory()], submaps[node - 1], submap, node));
  }
}

void LoopCloser::Close() {
  while (CloseLoops() || Review() || Join()) continue;
}

// Returns whether it closed any. Each makes others less uncertain, and so worth another search.
bool LoopCloser::CloseLoops() {
  const std::size_t before = loops_.size();
  for (int query = 0; query < base_node(); ++query) Confirm(query);
  for (const double most_sigma_m : kLoopClosure.search_sigmas_m) {
    const std::size_t loops = loops_.size();
    for (const int query : SearchOrder(most_sigma_m))
      SearchNear(query, most_sigma_m, Matrix3::Zero(), 0);
    for (int query = 0; query < base_node() && loops_.size() > loops; ++query) Confirm(query);
  }
  return loops_.size() > before;
}

// A wide search is dear, and the first loop that closes saves most of the others. So the submaps
// that the graph lays closest to an earlier visit, in whole sigmas, come first. Visits overlap for
// several submaps, so of those every 16th comes first, then every 8th, and so on.
std::vector<int> LoopCloser::SearchOrder(double most_sigma_m) const {
  std::vector<int> order(base_node());
  std::iota(order.begin(), order.end(), 0);
  if (most_sigma_m < kLoopClosure.search_sigmas_m.back()) return order;
  std::vector<double> sigmas(base_node(), HUGE_VAL);
  for (const int query : order) {
    for (const Relation& other : graph_.Relate(query, most_sigma_m)) {
      if (other.node > query || other.sigma_m() < kLoopClosure.reach_m) continue;
      const Vector2 at(other.pose.x, other.pose.y);
      sigmas[query] = std::min(
          sigmas[query],
          std::floor(std::sqrt(at.dot(other.covariance.topLeftCorner<2, 2>().inverse() * at))));
    }
  }
  std::ranges::stable_sort(order, {}, [&sigmas](int query) {
    return std::pair(sigmas[query], -std::countr_zero(static_cast<unsigned>(query) | 16U));
  });
  return order;
}

// Looks for each part of the graph on each larger one, until two are joined.
bool LoopCloser::Join() {
  std::vector<std::vector<Relation>> parts;
  std::vector<bool> is_seen(submaps_.size() + 1);
  for (int node = base_ != nullptr ? base_node() : base_node() - 1; node >= 0; --node) {
    if (is_seen[node]) continue;
    for (const Relation& member : parts.emplace_back(graph_.Relate(node)))
      is_seen[member.node] = true;
  }
  std::ranges::stable_sort(parts, std::ranges::greater(), [this](const auto& part) {
    return std::pair(part.back().node == base_node(), part.size());
  });
  for (auto large = parts.begin(); large + 1 < parts.end(); ++large) {
    std::span<const Relation> targets = *large;
    const auto join_to = [&](std::span<const Relation> some, const SearchTables& tables) {
      for (auto small = large + 1; small != parts.end(); ++small) {
        for (std::size_t i = 0; i < small->size(); ++i) {
          // This order comes to every stretch of the part early.
          const int query = (*small)[(i * 1'000'003 + small->size() / 2) % small->size()].node;
          if (!searched_.emplace(query, -1 - static_cast<int>(some.size()), 0).second) continue;
          const auto poses = SearchFor(submaps_[query], tables, {}, kLoopClosure.most_global_cost);
          if (Decide(FitAt(query, poses, some), {}, 0)) return true;
        }
      }
      return false;
    };
    if (targets.back().node == base_node()) {
      if (base_->search && join_to(targets.last(1), *base_->search)) return true;
      targets = targets.first(targets.size() - 1);
    }
    if (!targets.empty() && join_to(targets, TablesFor(targets))) return true;
  }
  return false;
}

// Where the graph lays a stretch over another visit that it does not match, either the odometry has
// slipped or a loop is false.
bool LoopCloser::Review() {
  std::vector<bool> is_matched(submaps_.size() + 1);
  for (const Edge& edge : graph_.edges()) {
    if (!edge.information.isZero(0)) is_matched[edge.from] = is_matched[edge.to] = true;
  }
  bool has_changed = false;
  for (int query = 1; query + 1 < base_node(); query += kLoopClosure.review_spacing) {
    if (is_matched[query - 1] || is_matched[query] || is_matched[query + 1] ||
        !reviewed_.insert(query).second)
      continue;
    std::optional<int> loop;
    for (const Relation& other : graph_.Relate(query, kLoopClosure.search_sigmas_m[1])) {
      if (other.node < query && other.hops >= kFewestHops && IsNear(query, other, Matrix3::Zero()))
        loop = std::max(loop.value_or(-1), other.latest_loop);
    }
    if (!loop) continue;
    if (SearchNear(query, kLoopClosure.search_sigmas_m[1], Slip(), 0)) {
      has_changed = true;
    } else if (*loop >= 0 && taken_back_ < kLoopClosure.most_taken_back && TakeBack(*loop, query)) {
      return true;
    }
  }
  return has_changed;
}

// Takes a loop back, with all that was closed after it, if it rules out a better one at the query.
bool LoopCloser::TakeBack(int loop, int query) {
  SubmapGraph graph = graph_;
  std::vector<Loop> loops = loops_;
  graph_.Truncate(loops[loop].first_edge);
  loops_.resize(loop);
  if (SearchNear(query, kLoopClosure.search_sigmas_m.back(), Slip(), loops[loop].score)) {
    const Edge& better = graph_.edges()[loops_.back().first_edge];
    const std::vector<Relation> related = graph.Relate(query);
    if (!IsWithinGate(*std::ranges::find(related, better.from, &Relation::node), better.pose,
                      Slip())) {
      searched_.clear();
      ++taken_back_;
      return true;
    }
  }
  graph_ = std::move(graph);
  loops_ = std::move(loops);
  return false;
}

// Two submaps overlap most if both their paths and their views are close.
double LoopCloser::Apart(int query, const Relation& other) const {
  if (other.node == base_node()) return 0;
  return Distance(other.pose, {}) +
         (Transform2(other.pose) * submaps_[other.node].focus() - submaps_[query].focus()).norm();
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
    // A map that is extended comes first, and then the earliest visit, so that all hang on one.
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
      if (hops >= (nearest.node == base_node() ? 2 : kFewestHops) &&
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

// Searches all that the submap may overlap, within the graph's uncertainty and a further `slip`.
bool LoopCloser::SearchNear(int query, double most_sigma_m, const Matrix3& slip,
                            double least_score) {
  if (submaps_[query].points().empty()) return false;
  std::vector<Relation> targets = graph_.Relate(query, most_sigma_m);
  const bool has_slipped = !slip.isZero();
  std::erase_if(targets, [&](const Relation& other) {
    const bool is_tied =
        has_slipped ? other.hops < kFewestHops : other.sigma_m() < kLoopClosure.reach_m;
    const bool is_later = other.node > query && other.node != base_node() && !has_slipped;
    return is_tied || is_later || !IsNear(query, other, other.covariance + slip);
  });
  bool is_new = has_slipped;
  Region region = {.radius_m = 0, .yaw_rad = 0};
  for (Relation& target : targets) {
    is_new |= searched_.emplace(query, target.node, std::ilogb(target.sigma_m())).second;
    const Matrix3& spread = target.covariance += slip;
    region.radius_m =
        std::max(region.radius_m, kLoopClosure.sigmas * std::sqrt(spread(0, 0) + spread(1, 1)));
    region.yaw_rad = std::max(region.yaw_rad, kLoopClosure.sigmas * std::sqrt(spread(2, 2)));
  }
  if (targets.empty() || !is_new) return false;

  std::vector<Hypothesis> hypotheses;
  const Submap& submap = submaps_[query];
  if (const Relation base = targets.back(); base.node == base_node()) {
    targets.pop_back();
    std::vector<Pose2> poses =
        SearchFor(submap, *base_->search, {Inverse(base.pose), region.radius_m, region.yaw_rad},
                  kLoopClosure.most_cost);
    for (Pose2& pose : poses) pose = base.pose * pose;
    hypotheses = FitAt(query, poses, {&base, 1});
    targets.insert(targets.begin(), base);
  }
  const std::span others = std::span(targets).subspan(targets[0].node == base_node() ? 1 : 0);
  if (hypotheses.empty() && !others.empty())
    hypotheses =
        FitAt(query, SearchFor(submap, TablesFor(others), region, kLoopClosure.most_cost), others);
  std::erase_if(hypotheses, [&targets](const Hypothesis& hypothesis) {
    const Edge& edge = hypothesis.edge;
    return !IsWithinGate(*std::ranges::find(targets, edge.from, &Relation::node), edge.pose,
                         4 * Rigidity());
  });
  return Decide(std::move(hypotheses), region, least_score);
}

SearchTables LoopCloser::TablesFor(std::span<const Relation> targets) const {
  std::vector<PlacedSubmap> placed;
  placed.reserve(targets.size());
  for (const Relation& target : targets) placed.push_back({&submaps_[target.node], target.pose});
  return TablesOf(placed);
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
      entry->second.push_back({target.pose * edge.pose, support.score});
  }
  return entry->second;
}

// The part of a score that tells this place from others that the search could have confused with
// it.
double LoopCloser::DistinctScore(const Support& support, const Region& searched) {
  const Region confusable = {{}, 2 * searched.radius_m, 2 * searched.yaw_rad};
  std::vector<std::pair<int, double>> distinct = support.scores;
  std::erase_if(distinct, [&](const std::pair<int, double>& match) {
    return std::ranges::any_of(LookAlikesOf(match.first), [&](const LookAlike& other) {
      return confusable.Touches(other.offset) &&
             other.score >= kLoopClosure.repeat_share * match.second;
    });
  });
  const double repeated =
      2 * distinct.size() < support.scores.size() ? kLoopClosure.repeated_score : 0;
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

// Accepts the hypothesis that the most matches bear out, unless another that it rules out does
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
  if (support.score < needed || DistinctScore(support, searched) < needed) return false;

  Follow(hypotheses[0], kLoopClosure.followed);
  const std::vector<Relation> related = graph_.Relate(edge.to);
  graph_.Truncate(edges);
  for (const Hypothesis& other : std::span(hypotheses).subspan(1)) {
    if (other.support.score + kLoopClosure.lead > support.score &&
        !IsWithinGate(*std::ranges::find(related, other.edge.from, &Relation::node),
                      other.edge.pose, 4 * Rigidity()))
      return false;
  }
  Follow(hypotheses[0], base_node());
  loops_.push_back({edges, support.score});
  return true;
}

}  // namespace rumbo::mapping
