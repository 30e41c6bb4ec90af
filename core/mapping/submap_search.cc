#include "core/mapping/submap_search.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "core/search/grid_search.h"

namespace rumbo::mapping {
namespace {

constexpr std::size_t kPoints = 64;
constexpr std::size_t kFewestPoints = 20;
constexpr double kUsedRanges = 3;      // Points are used up to this multiple of their median range.
constexpr double kCellsPerRange = 60;  // The search's headings are no finer than this.
constexpr double kLeastCellM = 0.1;
constexpr double kMostCells = 9e6;
constexpr int kMostBlocks = 20'000'000;

std::span<const Beam> UsedPoints(const Submap& submap) {
  return {submap.points().begin(),
          std::ranges::upper_bound(submap.points(), kUsedRanges * submap.range_m(), {},
                                   &Beam::range_m)};
}

// Calls `visit` with points on the submap's surfaces, no further apart than the step.
template <typename Visit>
void ForEachWallPoint(const PlacedSubmap& placed, double step_m, const Visit& visit) {
  const Transform2 transform(placed.pose);
  for (const Segment& segment : placed.submap->surfaces().segments()) {
    if (segment.centre.norm() > (kUsedRanges + 1) * OverlapRadius(*placed.submap) * 2) continue;
    const int steps = static_cast<int>(segment.half_length_m / step_m + 0.7);
    for (int i = -steps; i <= steps; ++i)
      visit(transform * (segment.centre + i * step_m * Perpendicular(segment.normal)));
  }
}

}  // namespace

double OverlapRadius(const Submap& submap) {
  return std::max(SubmapParams().length_m, submap.range_m() / 2);
}

SearchTables TablesOf(std::span<const PlacedSubmap> submaps) {
  Eigen::AlignedBox2d box;
  double range_m = 0;
  for (const PlacedSubmap& placed : submaps) {
    const Vector2 middle(placed.pose.x, placed.pose.y);
    const Vector2 room = Vector2::Constant(OverlapRadius(*placed.submap));
    box.extend(middle - room).extend(middle + room);
    ForEachWallPoint(placed, 1, [&box](const Vector2& point) { box.extend(point); });
    range_m += placed.submap->range_m() / static_cast<double>(submaps.size());
  }
  const double cell_m =
      std::max({kLeastCellM, range_m / kCellsPerRange, std::sqrt(box.volume() / kMostCells),
                box.sizes().maxCoeff() / 3e4});
  OccupancyGrid grid = {{static_cast<int>(box.sizes().x() / cell_m) + 1,
                         static_cast<int>(box.sizes().y() / cell_m) + 1,
                         cell_m,
                         {box.min().x(), box.min().y(), 0}},
                        {}};
  grid.cells.resize(grid.size());
  const auto mark = [&](const Vector2& point, Cell cell) {
    const Eigen::Vector2i at = ((point - box.min()) / cell_m).cast<int>();
    if (!grid.Contains(at.x(), at.y())) return;
    Cell& marked = grid.cells[grid.Index(at.x(), at.y())];
    marked = std::max(marked, cell);
  };
  for (const PlacedSubmap& placed : submaps) {
    const int reach = static_cast<int>(OverlapRadius(*placed.submap) / cell_m);
    for (int y = -reach; y <= reach; ++y) {
      const int half = static_cast<int>(std::sqrt(reach * reach - y * y));
      for (int x = -half; x <= half; ++x)
        mark({placed.pose.x + x * cell_m, placed.pose.y + y * cell_m}, Cell::kFree);
    }
    ForEachWallPoint(placed, cell_m, [&](const Vector2& point) { mark(point, Cell::kOccupied); });
  }
  return SearchTables(grid);
}

std::vector<Pose2> SearchFor(const Submap& query, const SearchTables& tables, const Region& region,
                             double most_cost, double margin) {
  const std::span<const Beam> points = UsedPoints(query);
  if (points.size() < kFewestPoints) return {};
  GridSearch search;
  const std::size_t count = std::min(kPoints, points.size());
  for (std::size_t i = 0; i < count; ++i) {
    const Vector2& end = points[i * points.size() / count].end;
    search.points.push_back({end.x(), end.y()});
  }
  Candidates found = {.limit = most_cost + margin, .margin = margin};
  if (!search.Advance(tables, region, kMostBlocks, found) || !found.complete()) return {};
  std::ranges::stable_sort(found.entries, {}, &Candidates::Entry::cost);
  std::vector<Pose2> poses;
  poses.reserve(found.entries.size());
  for (const Candidates::Entry& entry : found.entries) poses.push_back(entry.pose);
  return poses;
}

}  // namespace rumbo::mapping
