#include "core/mapping/renderer.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "core/grid/beam_tally.h"

namespace rumbo::mapping {
namespace {

constexpr double kMarginM = 0.5;
// A longer beam is wide and easily off, so it draws only where no shorter one has been.
constexpr double kNearRangeM = 25;

// A grid of unknown cells that holds the beams, and the base with its cells in place.
OccupancyGrid Canvas(std::span<const PlacedKeyframe> keyframes, double resolution_m,
                     const OccupancyGrid* base) {
  const Pose2 frame = base != nullptr ? base->map_from_grid : Pose2{};
  const double unit_m = base != nullptr ? base->resolution_m : resolution_m;
  Eigen::AlignedBox2d box;
  for (const auto& [keyframe, pose] : keyframes) {
    const Transform2 to_frame(Between(frame, pose));
    box.extend(to_frame * keyframe->lidar);
    for (const Keyframe::Return& seen : keyframe->returns)
      box.extend(to_frame * seen.end.cast<double>());
  }
  // In units, which are the finest cells.
  Eigen::Array2d low = (box.min().array() - kMarginM).floor() / unit_m;
  Eigen::Array2d high = (box.max().array() + kMarginM) / unit_m;
  if (base != nullptr) {
    low = (box.min().array() / unit_m - 2).floor().min(0);
    high = (box.max().array() / unit_m + 2).ceil().max(Eigen::Array2d(base->width, base->height));
  }
  const Eigen::Array2d size = high - low;
  double merged = std::floor(
      std::max({1.0, size.maxCoeff() / kMaxGridSide, std::sqrt(size.prod() / kMaxGridCells)}));
  const auto cells = [&] { return (size / merged).ceil().eval(); };
  while (cells().maxCoeff() > kMaxGridSide || cells().prod() > kMaxGridCells) ++merged;
  OccupancyGrid grid = {{static_cast<int>(cells().x()), static_cast<int>(cells().y()),
                         merged * unit_m, frame * Pose2{low.x() * unit_m, low.y() * unit_m, 0}},
                        {}};
  grid.cells.resize(grid.size());
  if (base == nullptr) return grid;
  grid.error_m = base->error_m;
  for (int y = 0; y < base->height; ++y) {
    for (int x = 0; x < base->width; ++x) {
      Cell& cell = grid.cells[grid.Index(static_cast<int>((x - low.x()) / merged),
                                         static_cast<int>((y - low.y()) / merged))];
      cell = std::max(cell, base->At(x, y));
    }
  }
  return grid;
}

BeamTally Trace(std::span<const PlacedKeyframe> keyframes, const GridGeometry& grid,
                const BeamTally::Limits& limits) {
  BeamTally tally(grid);
  std::vector<Vector2> ends;
  for (const auto& [keyframe, pose] : keyframes) {
    ends.clear();
    for (const Keyframe::Return& seen : keyframe->returns)
      ends.emplace_back(seen.end.cast<double>());
    tally.Add(pose, keyframe->lidar, ends, limits);
  }
  return tally;
}

}  // namespace

Rendering Render(std::span<const PlacedKeyframe> keyframes, double resolution_m,
                 const OccupancyGrid* base) {
  Rendering result = {Canvas(keyframes, resolution_m, base)};
  OccupancyGrid& grid = result.grid;
  for (const BeamTally::Limits& limits :
       {BeamTally::Limits{.longest_m = kNearRangeM}, {.shortest_m = kNearRangeM, .drawn = &grid}}) {
    const BeamTally tally = Trace(keyframes, grid, limits);
    std::vector<CellChange> changes;
    tally.ForEachReached([&](int x, int y) {
      Cell& cell = grid.cells[grid.Index(x, y)];
      const Cell verdict = CellEvidence::Of(tally, cell, x, y).Verdict(cell);
      if (base == nullptr) cell = verdict;
      if (verdict != cell) changes.push_back({x, y, cell, verdict});
    });
    std::ranges::copy_if(Redraw(changes, grid), std::back_inserter(result.changes),
                         [](const CellChange& change) {
                           return change.from == Cell::kOccupied || change.to == Cell::kOccupied;
                         });
  }
  return result;
}

}  // namespace rumbo::mapping
