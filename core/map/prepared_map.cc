#include "core/map/prepared_map.h"

#include <utility>

namespace rumbo {

CellMarks MarksOf(const Map& map) {
  CellMarks marks;
  for (const Zone& zone : map.zones) marks.Add(zone, *map.grid);
  for (const WallWeight& weight : map.weights) marks.Add(weight, *map.grid);
  return marks;
}

PreparedMap::PreparedMap(Map source) : map(std::move(source)) {
  if (!map.landmarks.empty())
    landmarks.emplace(map.landmarks, map.grid ? &*map.grid : nullptr, map.zones);
  if (!map.grid) return;
  const CellMarks marks = MarksOf(map);
  for (std::size_t cell = 0; marks.has_doubts() && cell < map.grid->size(); ++cell) {
    if (!marks.IsIn(ZoneKind::kChanging, cell)) continue;
    if (!without_changing) without_changing = map.grid;
    without_changing->cells[cell] = Cell::kFree;
  }
  field.emplace(trusted_grid(), CurrentFaces(map.faces, *map.grid), marks);
  search.emplace(trusted_grid(), marks);
}

}  // namespace rumbo
