#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/landmarks/landmark.h"

namespace rumbo {

// Finds landmarks by id, and by place through a k-d tree. Immutable, and shared between sessions.
class LandmarkIndex {
 public:
  explicit LandmarkIndex(std::vector<Landmark> landmarks);

  std::span<const Landmark> all() const;  // In the order of their ids.

  // Null for an unknown id.
  const Landmark* Find(std::uint64_t id) const;

  // In the order of their ids.
  std::vector<const Landmark*> Within(const Point2& point, double radius_m) const;

  double largest_radius_m() const { return largest_radius_m_; }

 private:
  struct Tree;
  std::shared_ptr<const Tree> tree_;
  double largest_radius_m_ = 0;
};

}  // namespace rumbo
