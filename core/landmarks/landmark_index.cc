#include "core/landmarks/landmark_index.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

double XOf(const Landmark& landmark) { return landmark.position.x; }

}  // namespace

LandmarkIndex::LandmarkIndex(std::vector<Landmark> landmarks) : by_x_(std::move(landmarks)) {
  std::ranges::stable_sort(by_x_, {}, XOf);
  for (std::size_t i = 0; i < by_x_.size(); ++i) {
    by_id_[by_x_[i].id] = i;
    largest_radius_m_ = std::max(largest_radius_m_, by_x_[i].radius_m);
  }
}

const Landmark* LandmarkIndex::Find(std::uint64_t id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : &by_x_[found->second];
}

std::span<const Landmark> LandmarkIndex::Around(const Point2& point, double radius_m) const {
  return {std::ranges::lower_bound(by_x_, point.x - radius_m, {}, XOf),
          std::ranges::upper_bound(by_x_, point.x + radius_m, {}, XOf)};
}

}  // namespace rumbo
