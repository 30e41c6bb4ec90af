// Where to search for loops, and in which order. loop_verification.cc judges what is found.

#include "core/mapping/loop_closure.h"

#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <numeric>

#include "core/mapping/loop_gate.h"

namespace rumbo::mapping {
namespace {

Matrix3 Slip() { return Sigmas(kLoopClosure.slip_m, kLoopClosure.slip_rad); }

}  // namespace

SubmapGraph::Edge EdgeToStart(int from, const UncertainPose& start, std::span<const Submap> submaps,
                              int to) {
  const Submap& submap = submaps[to];
  const auto [pose, covariance] =
      start * UncertainPose{Inverse(submap.PoseOf(submap.keyframes()[0])), Rigidity()};
  return {from, to, pose, covariance, covariance.inverse()};
}

LoopCloser::LoopCloser(std::span<const Trajectory> trajectories, std::span<const Submap> submaps,
                       const PreparedMap* base)
    : submaps_(submaps), base_(base), graph_(submaps.size() + 1) {
  for (int node = 1; node < base_node(); ++node) {
    const Submap& submap = submaps[node];
    if (submap.first() > 0) graph_.Add(StepTo(node, trajectories[submap.trajectory()]));
  }
}

SubmapGraph::Edge LoopCloser::StepTo(int node, const Trajectory& trajectory) const {
  const std::size_t from = submaps_[node - 1].middle();
  const auto [pose, covariance] =
      Across(std::span(trajectory.keyframes).subspan(from, submaps_[node].middle() + 1 - from));
  return {node - 1, node, pose, covariance};
}

void LoopCloser::Close() {
  while (CloseLoops() || Review() || Join()) continue;
  Rematch();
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

// A wide search is slow, and the first loop that closes saves most of the others. So the submaps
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

bool LoopCloser::JoinPart(std::span<const Relation> part, std::span<const Relation> targets,
                          const SearchTables& tables) {
  // Following an earlier join may have reached it.
  if (std::ranges::count(graph_.Relate(part[0].node), targets[0].node, &Relation::node) > 0)
    return false;
  for (std::size_t i = 0; i < part.size(); ++i) {
    // This order visits every stretch of the part early on.
    const int query = part[(i * 1'000'003 + part.size() / 2) % part.size()].node;
    if (!searched_.emplace(query, -1 - static_cast<int>(targets.size()), 0).second) continue;
    if (JoinAt(query, targets, tables)) return true;
  }
  return false;
}

bool LoopCloser::JoinAt(int query, std::span<const Relation> targets, const SearchTables& tables) {
  const auto poses = SearchFor(submaps_[query], tables, {}, kLoopClosure.most_global_cost);
  return Decide(FitAt(query, poses, targets), {}, 0);
}

// Looks for all smaller parts of the graph on each part, until one has been joined by any.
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
      return std::count_if(large + 1, parts.end(), [&](const std::vector<Relation>& small) {
               return JoinPart(small, some, tables);
             }) > 0;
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
  const std::vector<bool> is_matched = Matched();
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

// Undoes a loop closure, and all later ones, if it contradicts a better one at the query.
bool LoopCloser::TakeBack(int loop, int query) {
  SubmapGraph graph = graph_;
  std::vector<Loop> loops = loops_;
  graph_.Truncate(loops[loop].first_edge);
  loops_.resize(loop);
  if (SearchNear(query, kLoopClosure.search_sigmas_m.back(), Slip(), loops[loop].score)) {
    const Edge& better = graph_.edges()[loops_.back().first_edge];
    const std::vector<Relation> related = graph.Relate(better.to);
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

// Searches all that the submap may overlap, within the graph's uncertainty and a further `slip`.
bool LoopCloser::SearchNear(int query, double most_sigma_m, const Matrix3& slip,
                            double least_score) {
  if (submaps_[query].points().empty()) return false;
  std::vector<Relation> targets = graph_.Relate(query, most_sigma_m);
  const bool has_slipped = !slip.isZero();
  std::erase_if(targets, [&](const Relation& other) {
    const bool is_tied =
        has_slipped ? other.hops < kFewestHops : other.sigma_m() < kLoopClosure.reach_m;
    const bool is_later =
        other.node > query && query != newest_ && other.node != base_node() && !has_slipped;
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

std::vector<std::pair<int, int>> LoopCloser::OpenLoops() const {
  struct Approach {
    double squared_sigmas;
    int query;
    int earlier;
  };
  std::vector<std::pair<int, int>> loops;
  std::optional<Approach> closest;
  int last = 0;
  const auto end_stretch = [&] {
    if (closest) loops.emplace_back(closest->query, closest->earlier);
    closest.reset();
  };
  const std::vector<bool> is_matched = Matched();
  for (int query = 1; query < base_node(); ++query) {
    if (is_matched[query - 1] || is_matched[query] || is_matched[query + 1]) continue;
    for (const Relation& other : graph_.Relate(query)) {
      if (other.node > query || other.hops < kLoopClosure.followed) continue;
      const Vector2 at(other.pose.x, other.pose.y);
      const Eigen::Matrix2d spread = other.covariance.topLeftCorner<2, 2>() +
                                     Square(kLoopClosure.reach_m) * Eigen::Matrix2d::Identity();
      const double squared_sigmas = at.dot(spread.inverse() * at);
      if (squared_sigmas > Square(kLoopClosure.open_sigmas)) continue;
      if (query > std::exchange(last, query) + kLoopClosure.followed) end_stretch();
      if (!closest || squared_sigmas < closest->squared_sigmas)
        closest = {squared_sigmas, query, other.node};
    }
  }
  end_stretch();
  return loops;
}

int LoopCloser::closures() const {
  return static_cast<int>(std::ranges::count_if(
      graph_.edges(), [](const Edge& edge) { return !edge.information.isZero(0); }));
}

std::vector<bool> LoopCloser::Matched() const {
  std::vector<bool> is_matched(submaps_.size() + 1);
  for (const Edge& edge : graph_.edges()) {
    if (!edge.information.isZero(0)) is_matched[edge.from] = is_matched[edge.to] = true;
  }
  return is_matched;
}

SearchTables LoopCloser::TablesFor(std::span<const Relation> targets) const {
  std::vector<PlacedSubmap> placed;
  placed.reserve(targets.size());
  for (const Relation& target : targets) placed.push_back({&submaps_[target.node], target.pose});
  return TablesOf(placed);
}

}  // namespace rumbo::mapping
