#include "core/search/search_tables.h"

#include <algorithm>
#include <cmath>

#include "core/grid/distance_transform.h"

namespace rumbo {
namespace {

constexpr double kCellM = 0.1;
constexpr int kMarginCells = 8;  // So that points clamped to the border are not taken for hits.
constexpr int kFarCells = 64;    // Where the distances saturate.

}  // namespace

SearchTables::SearchTables(const OccupancyGrid& grid, const CellMarks& marks)
    : room_(kTopLevel + 1) {
  const int merged = std::max(1, static_cast<int>(std::lround(kCellM / grid.resolution_m)));
  const double cell_m = merged * grid.resolution_m;
  const auto padded = [merged](int cells) {
    return (((cells / merged + 2 * kMarginCells) >> kTopLevel) + 1) << kTopLevel;
  };
  geometry_ = {padded(grid.width), padded(grid.height), cell_m,
               grid.map_from_grid * Pose2{-kMarginCells * cell_m, -kMarginCells * cell_m, 0}};
  const int width = geometry_.width;
  std::vector<SiteOffset> offsets(geometry_.size());
  std::vector<bool> is_changing(geometry_.size());
  for (int level = 0; level <= kTopLevel; ++level)
    room_[level].resize(geometry_.size() >> (2 * level));

  // On a map that marks no free space, a robot could be anywhere but in a wall.
  const Cell floor =
      std::ranges::find(grid.cells, Cell::kFree) == grid.cells.end() ? Cell::kUnknown : Cell::kFree;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const int column = x / merged + kMarginCells;
      const int row = y / merged + kMarginCells;
      const Cell cell = grid.At(x, y);
      // A beam may end anywhere in a wall that is drawn thick.
      if (cell == Cell::kOccupied) offsets[geometry_.Index(column, row)] = {0, 0};
      const bool has_room = cell == floor && !marks.IsIn(ZoneKind::kExcluded, grid.Index(x, y));
      if (marks.IsIn(ZoneKind::kChanging, grid.Index(x, y)))
        is_changing[geometry_.Index(column, row)] = true;
      for (int level = 0; has_room && level <= kTopLevel; ++level) {
        auto room = room_[level][static_cast<std::size_t>(row >> level) * (width >> level) +
                                 (column >> level)];
        if (room) break;
        room = true;
      }
    }
  }
  FindNearestSites(width, kFarCells, offsets);
  distances_.resize(offsets.size());
  std::ranges::transform(offsets, distances_.begin(), [](const SiteOffset& way) {
    const float cells = std::sqrt(static_cast<float>(way.SquaredLength()));
    return static_cast<std::uint8_t>(std::min(255.F, kUnitsPerCell * cells));
  });
  // Anything may stand in a changing zone, so a beam that ends there is nearly as good as one on a
  // wall.
  if (!marks.has_doubts()) return;
  for (std::size_t i = 0; i < offsets.size(); ++i)
    offsets[i] = is_changing[i] ? SiteOffset{0, 0} : SiteOffset{};
  FindNearestSites(width, kFarCells, offsets);
  for (std::size_t i = 0; i < offsets.size(); ++i) {
    const float cells = 2 + std::sqrt(static_cast<float>(offsets[i].SquaredLength()));
    distances_[i] =
        static_cast<std::uint8_t>(std::min<float>(distances_[i], kUnitsPerCell * cells));
  }
}

}  // namespace rumbo
