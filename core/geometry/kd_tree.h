#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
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

  // In no particular order.
  template <typename Visit>
  void VisitWithin(double x, double y, double radius, Visit visit) const {
#if NANOFLANN_VERSION >= 0x150
    std::vector<nanoflann::ResultItem<std::uint32_t, double>> found;
#else
    std::vector<std::pair<std::uint32_t, double>> found;
#endif
    index.radiusSearch(std::array{x, y}.data(), radius * radius, found, {});
    for (const auto& each : found) visit(each.first);
  }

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
