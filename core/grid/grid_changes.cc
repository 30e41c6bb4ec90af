#include "core/grid/grid_changes.h"

#include <algorithm>
#include <map>

#include "core/grid/beam_tally.h"

namespace rumbo {
namespace {

constexpr GridChangeParams kGridChange;
constexpr int kGapCells = 3;  // Changes this close are in one place.

template <typename Visit>
void ForEachAround(int x, int y, int reach, const Visit& visit) {
  for (int row = y - reach; row <= y + reach; ++row) {
    for (int column = x - reach; column <= x + reach; ++column) visit(column, row);
  }
}

ChangedPlace PlaceOf(std::vector<CellChange> cells, const GridGeometry& grid) {
  Vector2 centre = Vector2::Zero();
  for (const CellChange& cell : cells)
    centre += Vector2(cell.x, cell.y) / static_cast<double>(cells.size());
  double radius = 0;
  for (const CellChange& cell : cells)
    radius = std::max(radius, (Vector2(cell.x, cell.y) - centre).norm());
  return {cells[0].to == Cell::kOccupied, grid.CentreOf(centre.x(), centre.y()),
          (radius + 0.5) * grid.resolution_m, std::move(cells)};
}

}  // namespace

CellEvidence CellEvidence::Of(const BeamTally& tally, Cell mapped, int x, int y) {
  const BeamTally::Counts counts = tally.At(x, y);
  if (mapped != Cell::kOccupied)
    return {static_cast<float>(counts.stopped),
            static_cast<float>(counts.reached - counts.stopped)};
  int hits = 0;
  ForEachAround(x, y, 1, [&](int column, int row) { hits += tally.At(column, row).stopped; });
  return {static_cast<float>(hits), static_cast<float>(counts.cleared)};
}

Cell CellEvidence::Verdict(Cell mapped) const {
  const double beams = hits + misses;
  if (mapped == Cell::kOccupied)
    return misses >= kGridChange.fewest_misses && hits <= kGridChange.gone_share * beams
               ? Cell::kFree
               : mapped;
  if (beams == 0 || (mapped == Cell::kFree && hits < kGridChange.fewest_hits)) return mapped;
  return hits >= kGridChange.occupied_share * beams ? Cell::kOccupied : Cell::kFree;
}

std::vector<CellChange> Redraw(std::span<const CellChange> changes, OccupancyGrid& grid) {
  const auto make = [&grid](const CellChange& change) {
    grid.cells[grid.Index(change.x, change.y)] = change.to;
  };
  for (const CellChange& change : changes) {
    if (change.from == Cell::kOccupied) make(change);
  }
  std::vector<CellChange> made;
  for (const CellChange& change : changes) {
    bool is_beside_wall = false;
    // No beam passes through the cells behind a wall, so a stray hit there is never outweighed by
    // misses.
    ForEachAround(change.x, change.y, change.from == Cell::kFree ? 1 : 2,
                  [&](int x, int y) { is_beside_wall |= grid.At(x, y) == Cell::kOccupied; });
    if (change.from == Cell::kOccupied || !is_beside_wall) made.push_back(change);
  }
  std::ranges::for_each(made, make);
  return made;
}

std::vector<ChangedPlace> PlacesOf(std::span<const CellChange> changes, const GridGeometry& grid) {
  std::vector<ChangedPlace> places;
  for (const Cell CellChange::* side : {&CellChange::to, &CellChange::from}) {
    std::map<std::pair<int, int>, CellChange> left;
    for (const CellChange& change : changes) {
      if (change.*side == Cell::kOccupied) left.emplace(std::pair(change.y, change.x), change);
    }
    while (!left.empty()) {
      std::vector<CellChange> cells = {left.extract(left.begin()).mapped()};
      for (std::size_t i = 0; i < cells.size(); ++i) {
        ForEachAround(cells[i].x, cells[i].y, kGapCells, [&](int x, int y) {
          if (const auto found = left.extract({y, x})) cells.push_back(found.mapped());
        });
      }
      places.push_back(PlaceOf(std::move(cells), grid));
    }
  }
  std::ranges::stable_sort(places, std::ranges::greater(),
                           [](const ChangedPlace& place) { return place.cells.size(); });
  return places;
}

}  // namespace rumbo
