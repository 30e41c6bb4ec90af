#include "core/map/site_changes.h"

#include <algorithm>

namespace rumbo {
namespace {

constexpr double kAgesApart = 6;  // Robots come to see the sides of one box at different times.
constexpr double kSafeRadiusM = 3;
constexpr double kUpheavalShare = 0.25;  // Of the walls, that have gone.

}  // namespace

void SiteChanges::Add(const BeamTally& tally, const Map& map, std::uint32_t now_s,
                      double least_age_s, std::span<const Point2> robots) {
  OccupancyGrid grid = *map.grid;
  evidence.Add(tally, grid, MarksOf(map), now_s);
  lifetimes.Learn(evidence.Apply(least_age_s, robots, grid), grid, now_s, kAgesApart * least_age_s,
                  evidence);
}

void SiteChanges::CarryTo(const Map& map) {
  if (width != map.grid->width || height != map.grid->height)
    *this = {map.grid->width, map.grid->height};
  evidence.CarryTo(*map.grid, MarksOf(map));
}

bool SiteChanges::Dismiss(const ChangeProposal& proposal, std::uint64_t id) {
  const ChangedPlace* place = proposal.Find(id);
  if (place == nullptr) return false;
  for (const CellChange& cell : place->cells)
    evidence.cells.at(proposal.grid.Index(cell.x, cell.y)).is_dismissed = true;
  return true;
}

ChangeProposal::ChangeProposal(const SiteChanges& changes, const Map& map, std::uint32_t now_s,
                               double least_age_s, std::span<const Point2> robots)
    : grid(*map.grid), restless(changes.lifetimes.RestlessPlaces(grid, MarksOf(map), now_s)) {
  OccupancyGrid redrawn = *map.grid;
  lasting = changes.evidence.Apply(least_age_s, robots, redrawn);
  places = PlacesOf(lasting, grid);
  std::erase_if(places, [&](const ChangedPlace& place) {
    const auto is_dismissed = [&](const CellChange& cell) {
      return changes.evidence.cells.at(grid.Index(cell.x, cell.y)).is_dismissed;
    };
    return 3 * std::ranges::count_if(place.cells, is_dismissed) >= std::ssize(place.cells);
  });
  is_upheaval =
      static_cast<double>(std::ranges::count(lasting, Cell::kOccupied, &CellChange::from)) >
      kUpheavalShare * static_cast<double>(std::ranges::count(map.grid->cells, Cell::kOccupied));
}

std::uint64_t ChangeProposal::IdOf(const ChangedPlace& place) const {
  const CellChange& cell = place.cells[place.cells.size() / 2];
  return grid.Index(cell.x, cell.y) + 1;
}

const ChangedPlace* ChangeProposal::Find(std::uint64_t id) const {
  const auto found = std::ranges::find_if(places, [&](const ChangedPlace& place) {
    return std::ranges::any_of(
        place.cells, [&](const CellChange& cell) { return grid.Index(cell.x, cell.y) + 1 == id; });
  });
  return found == places.end() ? nullptr : &*found;
}

bool ChangeProposal::IsSafe(const ChangedPlace& place) const {
  return !is_upheaval && place.radius_m <= kSafeRadiusM;
}

Map Accepted(Map map, const ChangeProposal& proposal, std::span<const ChangedPlace* const> places,
             bool adds_floor, const WallLifetimes& lifetimes, std::uint32_t now_s) {
  OccupancyGrid& grid = *map.grid;
  for (const ChangedPlace* place : places) {
    for (const CellChange& cell : place->cells) grid.cells[grid.Index(cell.x, cell.y)] = cell.to;
  }
  std::vector<CellChange> left;
  for (const ChangedPlace& place : proposal.places) {
    if (std::ranges::count(places, &place) == 0)
      left.insert(left.end(), place.cells.begin(), place.cells.end());
  }
  for (const CellChange& cell : proposal.lasting) {
    if (adds_floor && cell.from == Cell::kUnknown && cell.to == Cell::kFree)
      grid.cells[grid.Index(cell.x, cell.y)] = cell.to;
  }
  map.faces = CurrentFaces(map.faces, grid);
  map.weights = lifetimes.Weights(grid, left, now_s);
  const CellMarks marks = MarksOf(map);
  std::erase_if(map.weights, [&marks](const WallWeight& weight) {
    return marks.IsIn(ZoneKind::kFixed, weight.cell) ||
           marks.IsIn(ZoneKind::kChanging, weight.cell);
  });
  return map;
}

}  // namespace rumbo
