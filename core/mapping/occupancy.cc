#include "core/mapping/occupancy.h"

#include <algorithm>
#include <vector>

#include "core/base/status_macros.h"
#include "core/grid/ray_cast.h"

namespace rumbo::mapping {
namespace {

constexpr double kOccupiedShare = 0.25;
constexpr double kMarginM = 0.5;
// A longer beam is wide and easily off, so it draws only where no shorter one has been.
constexpr double kNearRangeM = 25;

// Calls `visit` with each beam's start and end in the map's frame.
template <typename Visit>
void ForEachBeam(const Smoother& smoother, std::span<const Keyframe> keyframes,
                 const Visit& visit) {
  for (const Keyframe& keyframe : keyframes) {
    const Transform2 to_map(smoother.pose(keyframe.variable));
    const Vector2 lidar(keyframe.lidar.x, keyframe.lidar.y);
    for (const Eigen::Vector2f& end : keyframe.ends)
      visit(to_map * lidar, to_map * end.cast<double>());
  }
}

struct Counts {
  Cell cell() const {
    if (reached == 0) return Cell::kUnknown;
    return stopped >= kOccupiedShare * reached ? Cell::kOccupied : Cell::kFree;
  }

  std::uint16_t reached = 0;
  std::uint16_t stopped = 0;
};

}  // namespace

absl::StatusOr<OccupancyGrid> DrawGrid(const Smoother& smoother,
                                       std::span<const Keyframe> keyframes, double resolution_m) {
  Vector2 low = Vector2::Zero();
  Vector2 high = Vector2::Zero();
  ForEachBeam(smoother, keyframes, [&](const Vector2& start, const Vector2& end) {
    low = low.cwiseMin(start).cwiseMin(end);
    high = high.cwiseMax(start).cwiseMax(end);
  });
  low = (low.array() - kMarginM).floor();
  const Vector2 size = (((high - low).array() + kMarginM) / resolution_m).min(2 * kMaxGridSide);
  OccupancyGrid grid = {
      {static_cast<int>(size.x()), static_cast<int>(size.y()), resolution_m, {low.x(), low.y(), 0}},
      {}};
  RUMBO_RETURN_IF_ERROR(ValidateGeometry(grid));

  std::vector<Counts> counts(grid.size());
  grid.cells.resize(grid.size());
  for (const bool is_near : {true, false}) {
    ForEachBeam(smoother, keyframes, [&](const Vector2& start, const Vector2& end) {
      if (((end - start).norm() <= kNearRangeM) != is_near) return;
      const Vector2 from = (start - low) / resolution_m;
      const Vector2 to = (end - low) / resolution_m;
      Counts* last = nullptr;
      WalkRay(grid, {from.x(), from.y()}, {to.x(), to.y()}, [&](const CellIndex& cell) {
        const Cell drawn = grid.At(cell.x, cell.y);
        last = drawn == Cell::kUnknown ? &counts[grid.Index(cell.x, cell.y)] : nullptr;
        if (last == nullptr) return drawn == Cell::kOccupied;
        if (last->reached == UINT16_MAX)
          *last = {UINT16_MAX / 2, static_cast<std::uint16_t>(last->stopped / 2)};
        ++last->reached;
        return false;
      });
      if (last != nullptr) ++last->stopped;
    });
    std::ranges::transform(counts, grid.cells.begin(), &Counts::cell);
  }
  return grid;
}

}  // namespace rumbo::mapping
