#include "core/mapping/wall_lines.h"

#include <algorithm>

namespace rumbo::mapping {
namespace {

constexpr double kShortestM = 3;  // Shorter lines are often doors and furniture.
constexpr std::size_t kFewestBeams = 15;
constexpr double kWidestGapM = 0.4;
constexpr double kOnWallWithinM = 0.05;

// Splits at the beam furthest from the chord until every beam is within its noise of the line.
void Split(std::span<const Beam> beams, PooledVector<Segment>& walls) {
  if (beams.size() < kFewestBeams || (beams.back().end - beams.front().end).norm() < kShortestM)
    return;
  const Segment wall = FitSegment(beams);
  const auto fits = [&wall](const Beam& beam) {
    return Square(wall.normal.dot(beam.end - wall.centre)) <= 9 * beam.variance_m2;
  };
  if (std::ranges::all_of(beams, fits)) {
    walls.push_back(WithCovariance(wall, beams));
    return;
  }
  const std::size_t corner = CornerOf(beams);
  Split(beams.first(corner), walls);
  Split(beams.subspan(corner + 1), walls);
}

}  // namespace

PooledVector<Segment> ExtractWalls(std::span<const Beam> beams) {
  PooledVector<Segment> walls;
  while (!beams.empty()) {
    const auto gap = std::ranges::adjacent_find(
        beams, [](const Beam& a, const Beam& b) { return (a.end - b.end).norm() > kWidestGapM; });
    const std::size_t count = std::min<std::size_t>(gap - beams.begin() + 1, beams.size());
    Split(beams.first(count), walls);
    beams = beams.subspan(count);
  }
  return walls;
}

std::vector<WallLine> TrimmedToWalls(std::span<const WallLine> lines, const OccupancyGrid& grid) {
  const double cell_m = grid.resolution_m;
  const int reach = static_cast<int>(std::ceil(kOnWallWithinM / cell_m));
  std::vector<WallLine> trimmed;
  for (const auto& [from, to] : lines) {
    const Pose2 start = {from.x, from.y, std::atan2(to.y - from.y, to.x - from.x)};
    const auto at = [&](int along, int left = 0) {
      return start * Point2{along * cell_m, left * cell_m};
    };
    const auto is_wall = [&](int along) {
      for (int left = -reach; left <= reach; ++left) {
        if (grid.Under(at(along, left)) == Cell::kOccupied)
          return grid.Under(at(along, 3 * reach)) != Cell::kOccupied;
      }
      return false;
    };
    const int steps = static_cast<int>(Norm(to.x - from.x, to.y - from.y) / cell_m);
    for (int first = 0; first <= steps; ++first) {
      if (!is_wall(first)) continue;
      int last = first;
      for (int next = first; next <= std::min(steps, last + 2 * reach + 1); ++next)
        last = is_wall(next) ? next : last;
      if ((last - first) * cell_m >= kShortestM / 2) trimmed.push_back({at(first), at(last)});
      first = last;
    }
  }
  return trimmed;
}

}  // namespace rumbo::mapping
