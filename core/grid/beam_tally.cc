#include "core/grid/beam_tally.h"

#include <algorithm>

#include "core/grid/ray_cast.h"

namespace rumbo {
namespace {

// A beam has gone well past a cell if it ends this far behind it, plus two cells.
constexpr double kClearM = 0.1;

}  // namespace

BeamTally::BeamTally(const GridGeometry& grid)
    : grid_(grid), columns_(grid.width / kSide + 1), tiles_(columns_ * (grid.height / kSide + 1)) {}

BeamTally::Counts& BeamTally::Reach(int x, int y) {
  std::unique_ptr<Tile>& tile = tiles_[TileOf(x, y)];
  if (!tile) {
    tile = std::make_unique<Tile>();
    ++used_tiles_;
  }
  Counts& counts = (*tile)[InTile(x, y)];
  if (counts.reached == UINT16_MAX) {
    for (std::uint16_t* count : {&counts.reached, &counts.stopped, &counts.cleared}) *count /= 2;
  }
  ++counts.reached;
  return counts;
}

void BeamTally::Add(const Pose2& map_from_robot, const Vector2& lidar,
                    std::span<const Vector2> ends, const Limits& limits) {
  const double cell_m = grid_.resolution_m;
  const Transform2 to_grid(Between(grid_.map_from_grid, map_from_robot));
  const Vector2 from = to_grid * lidar / cell_m;
  const auto range_m = [&](std::size_t i) {
    return (ends[std::min(i, ends.size() - 1)] - lidar).norm();
  };
  for (std::size_t i = 0; i < ends.size(); ++i) {
    const double length_m = range_m(i);
    const bool is_cut = length_m > limits.longest_m;
    if (length_m <= limits.shortest_m || (is_cut && !limits.cuts_long_beams)) continue;
    const Vector2 way = to_grid.rotation * (ends[i] - lidar) / length_m;
    const Vector2 to = from + way * (std::min(length_m, limits.longest_m) / cell_m);
    const double clear_m = std::min({range_m(i - (i > 0 ? 1 : 0)), length_m, range_m(i + 1)});
    // The number of cells that the beam enters and goes well past.
    auto clear_cells = static_cast<int>(((clear_m - kClearM) / cell_m - 2) * way.lpNorm<1>());
    Counts* last = nullptr;
    WalkRay(grid_, {from.x(), from.y()}, {to.x(), to.y()}, [&](const CellIndex& cell) {
      const Cell drawn =
          limits.drawn != nullptr ? limits.drawn->At(cell.x, cell.y) : Cell::kUnknown;
      last = drawn == Cell::kUnknown ? &Reach(cell.x, cell.y) : nullptr;
      if (clear_cells-- > 0 && last != nullptr) ++last->cleared;
      return drawn == Cell::kOccupied;
    });
    const bool ends_on_grid = to.minCoeff() >= 0 && to.x() < grid_.width && to.y() < grid_.height;
    if (last != nullptr && !is_cut && ends_on_grid) ++last->stopped;
  }
}

}  // namespace rumbo
