#include "core/map/map_frames.h"

#include <algorithm>
#include <array>

#include "core/fixes/projection.h"
#include "core/grid/surface.h"

namespace rumbo {
namespace {

constexpr double kLeastKept = 0.5;
constexpr int kDirections = 4;
constexpr double kLeastDirectionShare = 0.04;
constexpr double kSameLandmarkM = 0.15;

// The share of the old walls that lie on new ones, for the direction of walls that keeps the
// fewest. Those that run along a shift of the map stay on theirs.
double WallsKept(const PreparedMap& old, const PreparedMap& now, const Pose2& new_from_old) {
  const OccupancyGrid& grid = *old.map.grid;
  const OccupancyGrid& other = *now.map.grid;
  const Pose2 to_other = Inverse(other.map_from_grid) * new_from_old;
  const double near_cells = 1.2 * std::max(1.0, grid.resolution_m / other.resolution_m);
  std::array<int, kDirections> walls = {};
  std::array<int, kDirections> kept = {};
  int total = 0;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      if (grid.At(x, y) != Cell::kOccupied || !IsSurface(grid, x, y)) continue;
      const Point2 at_m = to_other * grid.CentreOf(x, y);
      const Point2 at = {at_m.x / other.resolution_m, at_m.y / other.resolution_m};
      if (!(at.x >= 0 && at.y >= 0 && at.x < other.width && at.y < other.height)) continue;
      const DistanceField::Sample own = old.field->AtGridPoint(x + 0.5, y + 0.5);
      const auto direction =
          std::lround((std::atan2(own.gradient_y, own.gradient_x) / kPi + 1) * kDirections) %
          kDirections;
      ++total;
      ++walls[direction];
      kept[direction] +=
          std::abs(now.field->AtGridPoint(at.x, at.y).distance) <= near_cells ? 1 : 0;
    }
  }
  double least = total > 0 ? 1 : 0;
  for (int i = 0; i < kDirections; ++i) {
    if (walls[i] > kLeastDirectionShare * total) least = std::min(least, 1.0 * kept[i] / walls[i]);
  }
  return least;
}

}  // namespace

Map Transformed(Map map, const Pose2& new_from_old) {
  if (map.grid) map.grid->map_from_grid = new_from_old * map.grid->map_from_grid;
  for (Landmark& landmark : map.landmarks) landmark.position = new_from_old * landmark.position;
  if (map.georeference) map.georeference = Moved(*map.georeference, Inverse(new_from_old));
  return map;
}

std::optional<Pose2> FrameChange(const PreparedMap& old, const PreparedMap& now) {
  if (old.map.grid && now.map.grid) {
    const Pose2& from = old.map.grid->map_from_grid;
    const Pose2& to = now.map.grid->map_from_grid;
    const Pose2 moved = from == to ? Pose2{} : to * Inverse(from);
    if (old.map.grid->width == now.map.grid->width && old.map.grid->cells == now.map.grid->cells &&
        old.map.grid->resolution_m == now.map.grid->resolution_m)
      return moved;
    const double in_place = WallsKept(old, now, {});
    const double if_moved = from == to ? 0 : WallsKept(old, now, moved);
    if (std::max(in_place, if_moved) < kLeastKept) return std::nullopt;
    return in_place >= if_moved ? Pose2{} : moved;
  }
  if (old.landmarks && now.landmarks) {
    const auto kept = std::ranges::count_if(old.map.landmarks, [&now](const Landmark& landmark) {
      return !now.landmarks->Within(landmark.position, kSameLandmarkM).empty();
    });
    if (static_cast<double>(kept) > kLeastKept * static_cast<double>(old.map.landmarks.size()))
      return Pose2{};
  } else if (old.map.georeference && old.map.georeference == now.map.georeference) {
    return Pose2{};
  }
  return std::nullopt;
}

}  // namespace rumbo
