#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/grid/occupancy_grid.h"
#include "core/landmarks/landmark.h"
#include "core/types/site.h"

namespace rumbo {

// Finds landmarks by id, and by place through a k-d tree. Immutable, and shared between sessions.
class LandmarkIndex {
 public:
  // `grid` may be null.
  explicit LandmarkIndex(std::vector<Landmark> landmarks, const OccupancyGrid* grid = nullptr,
                         std::span<const Zone> zones = {});

  std::span<const Landmark> all() const;  // In the order of their ids.

  // Null for an unknown id.
  const Landmark* Find(std::uint64_t id) const;

  // In the order of their ids.
  std::vector<const Landmark*> Within(const Point2& point, double radius_m) const;

  // Whether a landmark of this index may be seen from there. A flat reflector faces the free ground
  // beside it, which tells the strips on the sides of one column apart.
  bool Faces(const Landmark& landmark, const Point2& viewer) const;

  // Whether no robot is to be searched for there.
  bool Excludes(const Point2& point) const;

  double largest_radius_m() const { return largest_radius_m_; }
  bool has_reflectors() const { return has_reflectors_; }

 private:
  struct Tree;
  std::shared_ptr<const Tree> tree_;
  std::vector<Point2> facings_;  // In the order of `all`. Zero for any way.
  std::vector<Polygon> excluded_;
  double largest_radius_m_ = 0;
  bool has_reflectors_ = false;
};

}  // namespace rumbo
