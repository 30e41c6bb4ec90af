#pragma once

#include <cstddef>
#include <nanoflann.hpp>
#include <utility>
#include <vector>

namespace rumbo {

// Things with a place in the plane, and nanoflann's index of them. `kCoordinate(item, axis)` gives
// the place. It points into itself, so it stays where it was made.
template <typename Item, auto kCoordinate>
struct KdTree {
  explicit KdTree(std::vector<Item> all) : items(std::move(all)), index(2, *this) {}
  KdTree(const KdTree&) = delete;

  std::size_t kdtree_get_point_count() const { return items.size(); }
  double kdtree_get_pt(std::size_t i, std::size_t axis) const {
    return kCoordinate(items[i], axis);
  }
  template <typename Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }

  std::vector<Item> items;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, KdTree>, KdTree, 2>
      index;
};

}  // namespace rumbo
