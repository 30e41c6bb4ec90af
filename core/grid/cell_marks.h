#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "core/grid/occupancy_grid.h"
#include "core/types/site.h"

namespace rumbo {

// How much a wall counts is one of four levels. Each counts a quarter of the one above, and the
// lowest nothing.
inline constexpr int kFullTrust = 3;
constexpr float TrustOf(int level) {
  return level == 0 ? 0 : 1 / static_cast<float>(1U << (2U * (kFullTrust - level)));
}

// What a map's zones and weights say of each cell of its grid. Empty if it has neither.
class CellMarks {
 public:
  bool empty() const { return bits_.empty(); }
  bool IsIn(ZoneKind kind, std::size_t cell) const {
    return !empty() && (bits_[cell] & BitOf(kind)) != 0;
  }
  int TrustLevel(std::size_t cell) const {
    return empty()                           ? kFullTrust
           : IsIn(ZoneKind::kChanging, cell) ? 0
                                             : kFullTrust - bits_[cell] % 4;
  }
  bool has_doubts() const { return has_doubts_; }

  void Add(const Zone& zone, const GridGeometry& grid);
  void Add(const WallWeight& weight, const GridGeometry& grid);

 private:
  static unsigned BitOf(ZoneKind kind) { return 4U << static_cast<unsigned>(kind); }

  std::vector<std::uint8_t> bits_;
  bool has_doubts_ = false;
};

// Calls `visit(x, y)` for each cell whose centre is inside.
template <typename Visit>
void ForEachCellIn(Polygon polygon, const GridGeometry& grid, const Visit& visit) {
  const Pose2 grid_from_map = Inverse(grid.map_from_grid);
  for (Point2& corner : polygon) {
    corner = grid_from_map * corner;
    corner = {corner.x / grid.resolution_m - 0.5, corner.y / grid.resolution_m - 0.5};
  }
  const auto first = [](double at, int size) {
    return static_cast<int>(std::clamp<double>(std::ceil(at), 0, size));
  };
  const auto [lowest, highest] = std::ranges::minmax(polygon, {}, &Point2::y);
  for (int y = first(lowest.y, grid.height); y < first(highest.y, grid.height); ++y) {
    const std::vector<double> crossings = CrossingsAt(polygon, y);
    for (std::size_t i = 0; i + 1 < crossings.size(); i += 2) {
      for (int x = first(crossings[i], grid.width), end = first(crossings[i + 1], grid.width);
           x < end; ++x)
        visit(x, y);
    }
  }
}

}  // namespace rumbo
