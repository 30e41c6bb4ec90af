// Closes loops while the drives go on, with work that follows what is new.

#include <algorithm>
#include <utility>

#include "core/mapping/loop_gate.h"

namespace rumbo::mapping {

void LoopCloser::Insert(std::span<const Trajectory> trajectories, std::span<const Submap> submaps,
                        int node, const std::optional<Edge>& tie) {
  submaps_ = submaps;
  newest_ = node;
  const auto moved = [node](int old) { return old < node ? old : old + 1; };
  const auto move = [&moved](Edge& edge) {
    edge.from = moved(edge.from);
    edge.to = moved(edge.to);
  };
  // What is given comes first, as taking a loop back removes all edges after it.
  const SubmapGraph old = std::exchange(graph_, SubmapGraph(submaps.size() + 1));
  if (submaps[node].first() > 0) graph_.Add(StepTo(node, trajectories[submaps[node].trajectory()]));
  if (tie) graph_.Add(*tie);
  for (Loop& loop : loops_) loop.first_edge += graph_.edges().size();
  for (Edge edge : old.edges()) {
    move(edge);
    graph_.Add(edge);
  }
  for (const auto& [query, target, power] : std::exchange(searched_, {}))
    searched_.emplace_hint(searched_.end(), moved(query), moved(target), power);
  for (const int query : std::exchange(reviewed_, {})) reviewed_.insert(moved(query));
  for (auto& [hypothesis, distinct] : near_misses_) {
    move(hypothesis.edge);
    for (auto& [query, score] : hypothesis.support.scores) query = moved(query);
  }
  look_alikes_.clear();
}

bool LoopCloser::CloseNewest() {
  const std::size_t before = loops_.size();
  Confirm(newest_);
  const bool is_due = base_node() % kLoopClosure.wide_search_spacing == 0;
  for (const double most_sigma_m : kLoopClosure.search_sigmas_m) {
    if (is_due || most_sigma_m <= kLoopClosure.search_sigmas_m[1])
      SearchNear(newest_, most_sigma_m, Matrix3::Zero(), 0);
  }
  while (JoinNewest()) continue;
  return Review() || loops_.size() != before;
}

void LoopCloser::CloseOthers() {
  while (CloseLoops() || Review()) continue;
}

// Looks for it on each other part of the graph.
bool LoopCloser::JoinNewest() {
  if (submaps_[newest_].points().empty()) return false;
  std::vector<bool> is_seen(submaps_.size() + 1);
  for (const Relation& member : graph_.Relate(newest_)) is_seen[member.node] = true;
  for (int node = base_ != nullptr ? base_node() : base_node() - 1; node >= 0; --node) {
    if (is_seen[node]) continue;
    std::vector<Relation> part = graph_.Relate(node);
    for (const Relation& member : part) is_seen[member.node] = true;
    if (node == base_node()) {
      if (base_->search && JoinAt(newest_, {&part.back(), 1}, *base_->search)) return true;
      part.pop_back();
    }
    if (!part.empty() && JoinAt(newest_, part, TablesFor(part))) return true;
  }
  return false;
}

}  // namespace rumbo::mapping
