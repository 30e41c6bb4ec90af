#include "core/mapping/renderer.h"

#include <algorithm>

namespace rumbo::mapping {
namespace {

constexpr double kMarginM = 0.5;

}  // namespace

OccupancyGrid Canvas(const Eigen::AlignedBox2d& box, double resolution_m,
                     const OccupancyGrid* base) {
  const Pose2 frame = base != nullptr ? base->map_from_grid : Pose2{};
  const double unit_m = base != nullptr ? base->resolution_m : resolution_m;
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

void Trace(const PlacedKeyframe& placed, const BeamTally::Limits& limits, BeamTally& tally) {
  std::vector<Vector2> ends;
  ends.reserve(placed.keyframe->returns.size());
  for (const Keyframe::Return& seen : placed.keyframe->returns)
    ends.emplace_back(seen.end.cast<double>());
  tally.Add(placed.pose, placed.keyframe->lidar, ends, limits);
}

std::vector<CellChange> Draw(const BeamTally& tally, bool has_base, OccupancyGrid& grid) {
  std::vector<CellChange> changes;
  tally.ForEachReached([&](int x, int y) {
    Cell& cell = grid.cells[grid.Index(x, y)];
    const Cell verdict = CellEvidence::Of(tally, cell, x, y).Verdict(cell);
    if (!has_base) cell = verdict;
    if (verdict != cell) changes.push_back({x, y, cell, verdict});
  });
  return Redraw(changes, grid);
}

Rendering Render(std::span<const PlacedKeyframe> keyframes, double resolution_m,
                 const OccupancyGrid* base) {
  Eigen::AlignedBox2d box;
  for (const auto& [keyframe, pose] : keyframes) {
    const Transform2 to_grid(Between(base != nullptr ? base->map_from_grid : Pose2{}, pose));
    box.extend(to_grid * keyframe->lidar);
    for (const Keyframe::Return& seen : keyframe->returns)
      box.extend(to_grid * seen.end.cast<double>());
  }
  Rendering result = {Canvas(box, resolution_m, base)};
  OccupancyGrid& grid = result.grid;
  for (const BeamTally::Limits& limits :
       {BeamTally::Limits{.longest_m = kNearRangeM}, {.shortest_m = kNearRangeM, .drawn = &grid}}) {
    BeamTally tally(grid);
    for (const PlacedKeyframe& placed : keyframes) Trace(placed, limits, tally);
    std::ranges::copy_if(Draw(tally, base != nullptr, grid), std::back_inserter(result.changes),
                         [](const CellChange& change) {
                           return change.from == Cell::kOccupied || change.to == Cell::kOccupied;
                         });
  }
  return result;
}

}  // namespace rumbo::mapping
