#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "core/landmarks/landmark.h"

namespace rumbo {

// Finds landmarks by id and by place. Immutable, and shared between sessions.
class LandmarkIndex {
 public:
  explicit LandmarkIndex(std::vector<Landmark> landmarks);

  std::span<const Landmark> all() const { return by_x_; }

  // Null for an unknown id.
  const Landmark* Find(std::uint64_t id) const;

  // Every landmark within `radius_m` of the point, and some others.
  std::span<const Landmark> Around(const Point2& point, double radius_m) const;

  double largest_radius_m() const { return largest_radius_m_; }

 private:
  std::vector<Landmark> by_x_;
  std::unordered_map<std::uint64_t, std::size_t> by_id_;
  double largest_radius_m_ = 0;
};

}  // namespace rumbo
