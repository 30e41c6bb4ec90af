#include "core/mapping/submap_graph.h"

#include <algorithm>
#include <queue>

namespace rumbo::mapping {

void SubmapGraph::Add(const Edge& edge) {
  for (const int node : {edge.from, edge.to}) edges_of_[node].push_back(edges_.size());
  edges_.push_back(edge);
}

void SubmapGraph::Remeasure(std::size_t index, const Edge& better) {
  Edge& edge = edges_[index];
  edge = {edge.from, edge.to, better.pose, better.covariance, better.information, edge.loop};
}

void SubmapGraph::Truncate(std::size_t count) {
  for (; edges_.size() > count; edges_.pop_back()) {
    for (const int node : {edges_.back().from, edges_.back().to}) edges_of_[node].pop_back();
  }
}

std::vector<SubmapGraph::Relation> SubmapGraph::Relate(int source, double most_sigma_m,
                                                       const Edge* without) const {
  std::vector<Relation> reached = {{source, {}, Matrix3::Zero()}};
  std::vector<int> places(edges_of_.size(), -1);  // Of the nodes in `reached`.
  std::vector<bool> is_final(edges_of_.size());
  places[source] = 0;
  using Entry = std::pair<double, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  open.emplace(0, source);
  while (!open.empty()) {
    const Relation here = reached[places[open.top().second]];
    open.pop();
    if (is_final[here.node]) continue;
    is_final[here.node] = true;
    for (const std::size_t index : edges_of_[here.node]) {
      const Edge& edge = edges_[index];
      const bool is_forward = edge.from == here.node;
      const int node = is_forward ? edge.to : edge.from;
      if (is_final[node] || &edge == without) continue;
      const Pose2 pose = here.pose * (is_forward ? edge.pose : Inverse(edge.pose));
      const Matrix3 carried = CarriedError(is_forward ? pose : here.pose, {}) *
                              Rotation(is_forward ? here.pose.yaw : pose.yaw);
      const Relation next = {node, pose,
                             here.covariance + carried * edge.covariance * carried.transpose(),
                             here.hops + 1, std::max(here.latest_loop, edge.loop)};
      const double variance = VarianceOf(next.covariance);
      int& place = places[node];
      if (variance >= (place < 0 ? Square(most_sigma_m) : VarianceOf(reached[place].covariance)))
        continue;
      if (place < 0) {
        place = static_cast<int>(reached.size());
        reached.emplace_back();
      }
      reached[place] = next;
      open.emplace(variance, node);
    }
  }
  std::vector<Relation> ordered;
  ordered.reserve(reached.size());
  for (const int place : places) {
    if (place >= 0) ordered.push_back(reached[place]);
  }
  return ordered;
}

}  // namespace rumbo::mapping
