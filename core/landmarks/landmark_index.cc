#include "core/landmarks/landmark_index.h"

#include <algorithm>
#include <array>
#include <utility>

#include "core/geometry/kd_tree.h"

namespace rumbo {

inline double CoordinateOf(const Landmark& landmark, std::size_t axis) {
  return axis == 0 ? landmark.position.x : landmark.position.y;
}

struct LandmarkIndex::Tree : KdTree<Landmark, CoordinateOf> {
  using KdTree::KdTree;
};

LandmarkIndex::LandmarkIndex(std::vector<Landmark> landmarks) {
  std::ranges::sort(landmarks, {}, &Landmark::id);
  for (const Landmark& landmark : landmarks)
    largest_radius_m_ = std::max(largest_radius_m_, landmark.radius_m);
  tree_ = std::make_shared<const Tree>(std::move(landmarks));
}

std::span<const Landmark> LandmarkIndex::all() const { return tree_->items; }

const Landmark* LandmarkIndex::Find(std::uint64_t id) const {
  const auto found = std::ranges::lower_bound(tree_->items, id, {}, &Landmark::id);
  return found != tree_->items.end() && found->id == id ? &*found : nullptr;
}

std::vector<const Landmark*> LandmarkIndex::Within(const Point2& point, double radius_m) const {
  std::vector<std::pair<std::uint32_t, double>> found;
  tree_->index.radiusSearch(std::array{point.x, point.y}.data(), Square(radius_m), found, {});
  std::vector<const Landmark*> near;
  near.reserve(found.size());
  for (const auto& [index, squared_m2] : found) near.push_back(&tree_->items[index]);
  std::ranges::sort(near);
  return near;
}

}  // namespace rumbo
