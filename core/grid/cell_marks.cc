#include "core/grid/cell_marks.h"

namespace rumbo {

void CellMarks::Add(const Zone& zone, const GridGeometry& grid) {
  bits_.resize(grid.size());
  has_doubts_ |= zone.kind == ZoneKind::kChanging;
  ForEachCellIn(zone.polygon, grid,
                [&](int x, int y) { bits_[grid.Index(x, y)] |= BitOf(zone.kind); });
}

// A wall that has gone is often replaced by one that stands only nearly where it did, and that
// misleads more than none. So a wall counts by the square of its chance, which is rounded to the
// nearest level.
void CellMarks::Add(const WallWeight& weight, const GridGeometry& grid) {
  int level = kFullTrust;
  while (level > 0 && Square(weight.percent) < Square(100) * TrustOf(level) / 2) --level;
  if (level == kFullTrust) return;
  bits_.resize(grid.size());
  bits_[weight.cell] |= static_cast<unsigned>(kFullTrust - level);
  has_doubts_ = true;
}

}  // namespace rumbo
