#include "core/map/map_edits.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/overloaded.h"
#include "core/base/status_macros.h"
#include "core/grid/ray_cast.h"
#include "core/map/map_frames.h"

namespace rumbo {
namespace {

constexpr double kFurthestGeoreferenceM = 5e4;
constexpr double kKeptBesideWallM = 0.15;

template <typename Named>
std::optional<Named> Called(const std::string& name, const std::vector<Named>& all) {
  const auto found = std::ranges::find(all, name, &Named::name);
  return found == all.end() ? std::nullopt : std::optional(*found);
}

template <typename Named>
absl::Status PutNamed(const char* kind, const Named& one, std::vector<Named>& all) {
  if (const absl::Status invalid = Validate(one); !invalid.ok())
    return Reworded(
        invalid, absl::StrCat("the ", kind, " \"", one.name.substr(0, kMaxNameBytes), "\": its "));
  const auto found = std::ranges::find(all, one.name, &Named::name);
  (found == all.end() ? all.emplace_back() : *found) = one;
  return absl::OkStatus();
}

template <typename Named>
absl::Status RemoveNamed(const char* kind, const std::string& name, std::vector<Named>& all) {
  if (std::erase_if(all, [&name](const Named& each) { return each.name == name; }) > 0)
    return absl::OkStatus();
  return absl::NotFoundError(
      absl::StrCat("the map has no ", kind, " \"", name.substr(0, kMaxNameBytes), "\""));
}

// Sets the cells that `for_each_cell` visits, and keeps the fleet out of `polygon`.
template <typename ForEachCell>
absl::Status Paint(Cell cell, const Polygon& polygon, Map& map, const ForEachCell& for_each_cell) {
  if (!map.grid) return absl::FailedPreconditionError("the map has no grid to draw on");
  OccupancyGrid& grid = *map.grid;
  std::vector<bool> is_painted(grid.size());
  bool is_on_grid = false;
  for_each_cell(grid, [&](int x, int y) {
    grid.cells[grid.Index(x, y)] = cell;
    is_painted[grid.Index(x, y)] = is_on_grid = true;
  });
  if (!is_on_grid) return absl::InvalidArgumentError("the points cover no cell of the map's grid");
  std::erase_if(map.weights, [&](const WallWeight& weight) { return is_painted[weight.cell]; });
  map.faces = CurrentFaces(map.faces, grid);
  Zone zone = {"", ZoneKind::kFixed, polygon};
  for (int number = 1; zone.name.empty() || Called(zone.name, map.zones); ++number)
    zone.name = absl::StrCat(cell == Cell::kFree ? "erased " : "drawn ", number);
  return PutNamed("zone", zone, map.zones);
}

absl::Status Erase(const Polygon& polygon, Map& map) {
  if (const absl::Status invalid = Validate(polygon); !invalid.ok())
    return Reworded(invalid, "the walls to erase: their ");
  return Paint(Cell::kFree, polygon, map, [&](const GridGeometry& grid, const auto& visit) {
    ForEachCellIn(polygon, grid, visit);
  });
}

absl::Status DrawWall(const Point2& from, const Point2& to, Map& map) {
  const double length_m = Norm(to.x - from.x, to.y - from.y);
  const Pose2 along = {from.x, from.y, std::atan2(to.y - from.y, to.x - from.x)};
  constexpr double kSide = kKeptBesideWallM;
  const Polygon around = {along * Point2{-kSide, -kSide}, along * Point2{length_m + kSide, -kSide},
                          along * Point2{length_m + kSide, kSide}, along * Point2{-kSide, kSide}};
  if (!Validate(around).ok())
    return absl::InvalidArgumentError("a point of the wall is not finite, or is beyond 1e8 m");
  return Paint(Cell::kOccupied, around, map, [&](const GridGeometry& grid, const auto& visit) {
    const auto in_cells = [&grid](const Point2& point) {
      const Point2 at = Inverse(grid.map_from_grid) * point;
      return Point2{at.x / grid.resolution_m, at.y / grid.resolution_m};
    };
    WalkRay(grid, in_cells(from), in_cells(to), [&visit](const CellIndex& cell) {
      visit(cell.x, cell.y);
      return false;
    });
  });
}

absl::Status Draw(const std::vector<Point2>& points, Map& map) {
  if (points.size() < 2 || points.size() > kMaxCorners)
    return absl::InvalidArgumentError(
        absl::StrCat("a wall must have 2 to ", kMaxCorners, " points, not ", points.size()));
  for (std::size_t i = 1; i < points.size(); ++i)
    RUMBO_RETURN_IF_ERROR(DrawWall(points[i - 1], points[i], map));
  return absl::OkStatus();
}

absl::Status Align(const std::vector<PointPair>& pairs, Map& map) {
  if (pairs.size() > kMaxPointPairs)
    return absl::InvalidArgumentError(
        absl::StrCat("the alignment has more than the limit of ", kMaxPointPairs, " pairs"));
  const absl::StatusOr<Pose2> site_from_map = FitFrame(pairs);
  if (!site_from_map.ok()) return Reworded(site_from_map.status(), "the alignment: ");
  map = Transformed(std::move(map), *site_from_map);
  if (Distance(*site_from_map, {}) > kFurthestGeoreferenceM) map.georeference.reset();
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Map> Edited(Map map, std::span<const MapEdit> edits) {
  if (edits.empty() || edits.size() > kMaxEdits)
    return absl::InvalidArgumentError(
        absl::StrCat("edits must have 1 to ", kMaxEdits, " entries, not ", edits.size()));
  const Overloaded apply = {
      [&](const Zone& zone) { return PutNamed("zone", zone, map.zones); },
      [&](const RemoveZone& zone) { return RemoveNamed("zone", zone.name, map.zones); },
      [&](const Station& station) { return PutNamed("station", station, map.stations); },
      [&](const RemoveStation& station) {
        return RemoveNamed("station", station.name, map.stations);
      },
      [&](const EraseWalls& walls) { return Erase(walls.polygon, map); },
      [&](const DrawWalls& walls) { return Draw(walls.points, map); },
      [&](const AlignToSite& alignment) { return Align(alignment.pairs, map); }};
  for (const MapEdit& edit : edits) {
    RUMBO_RETURN_IF_ERROR(std::visit(apply, edit));
    if (map.zones.size() > kMaxZones) break;
  }
  RUMBO_RETURN_IF_ERROR(Validate(map));
  return map;
}

absl::Status CheckNoConflict(std::span<const MapEdit> edits, const Map& seen, const Map& now) {
  const auto check = [&](const char* kind, const std::string& name, auto Map::* all) {
    if (Called(name, seen.*all) == Called(name, now.*all)) return absl::OkStatus();
    return absl::AbortedError(absl::StrCat("someone else has changed the ", kind, " \"", name,
                                           "\" meanwhile; look at it, and try again"));
  };
  const Overloaded check_edit = {
      [&](const Zone& zone) { return check("zone", zone.name, &Map::zones); },
      [&](const RemoveZone& zone) { return check("zone", zone.name, &Map::zones); },
      [&](const Station& station) { return check("station", station.name, &Map::stations); },
      [&](const RemoveStation& station) { return check("station", station.name, &Map::stations); },
      [](const auto&) { return absl::OkStatus(); }};
  for (const MapEdit& edit : edits) RUMBO_RETURN_IF_ERROR(std::visit(check_edit, edit));
  return absl::OkStatus();
}

std::vector<WallWeight> CarriedWeights(const Map& old, const OccupancyGrid& now) {
  std::vector<WallWeight> carried;
  const Pose2 grid_from_map = Inverse(now.map_from_grid);
  for (const auto& [cell, percent] : old.weights) {
    const int row = static_cast<int>(cell) / old.grid->width;
    const Point2 at = grid_from_map * old.grid->CentreOf(cell % old.grid->width, row);
    const auto x = static_cast<int>(at.x / now.resolution_m);
    const auto y = static_cast<int>(at.y / now.resolution_m);
    if (now.At(x, y) == Cell::kOccupied &&
        (carried.empty() || now.Index(x, y) > carried.back().cell))
      carried.push_back({static_cast<std::uint32_t>(now.Index(x, y)), percent});
  }
  return carried;
}

}  // namespace rumbo
