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

namespace {

Point2 FacingOf(const Landmark& landmark, const OccupancyGrid* grid) {
  constexpr int kDirections = 16;
  constexpr double kNearM = 0.13;
  // Beside a flat wall, the mean of the unit vectors to the free cells has a length of 0.32.
  constexpr double kLeastShare = 0.2;
  if (grid == nullptr || !landmark.is_reflector || landmark.radius_m > 0) return {};
  Point2 mean;
  for (int i = 0; i < kDirections; ++i) {
    const Pose2 ray = {landmark.position.x, landmark.position.y, 2 * kPi * i / kDirections};
    if (grid->Under(ray * Point2{std::max(kNearM, 2 * grid->resolution_m), 0}) == Cell::kFree)
      mean = {mean.x + std::cos(ray.yaw) / kDirections, mean.y + std::sin(ray.yaw) / kDirections};
  }
  const double share = Norm(mean.x, mean.y);
  return share < kLeastShare ? Point2{} : Point2{mean.x / share, mean.y / share};
}

}  // namespace

LandmarkIndex::LandmarkIndex(std::vector<Landmark> landmarks, const OccupancyGrid* grid,
                             std::span<const Zone> zones) {
  for (const Zone& zone : zones) {
    if (zone.kind == ZoneKind::kExcluded) excluded_.push_back(zone.polygon);
  }
  std::ranges::sort(landmarks, {}, &Landmark::id);
  for (const Landmark& landmark : landmarks) {
    largest_radius_m_ = std::max(largest_radius_m_, landmark.radius_m);
    facings_.push_back(FacingOf(landmark, grid));
  }
  has_reflectors_ = std::ranges::any_of(landmarks, &Landmark::is_reflector);
  tree_ = std::make_shared<const Tree>(std::move(landmarks));
}

std::span<const Landmark> LandmarkIndex::all() const { return tree_->items; }

bool LandmarkIndex::Faces(const Landmark& landmark, const Point2& viewer) const {
  constexpr double kLeastCosine = -0.3;  // A grid shows the direction only roughly.
  const Point2& facing = facings_[&landmark - all().data()];
  const Point2 way = {viewer.x - landmark.position.x, viewer.y - landmark.position.y};
  return facing.x * way.x + facing.y * way.y >= kLeastCosine * Norm(way.x, way.y);
}

bool LandmarkIndex::Excludes(const Point2& point) const {
  return std::ranges::any_of(excluded_,
                             [&point](const Polygon& zone) { return Contains(zone, point); });
}

const Landmark* LandmarkIndex::Find(std::uint64_t id) const {
  const auto found = std::ranges::lower_bound(tree_->items, id, {}, &Landmark::id);
  return found != tree_->items.end() && found->id == id ? &*found : nullptr;
}

std::vector<const Landmark*> LandmarkIndex::Within(const Point2& point, double radius_m) const {
  std::vector<const Landmark*> near;
  tree_->VisitWithin(point.x, point.y, radius_m,
                     [&](std::size_t index) { near.push_back(&tree_->items[index]); });
  std::ranges::sort(near);
  return near;
}

}  // namespace rumbo
