#pragma once

#include <span>

#include "core/grid/grid_changes.h"
#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

struct Rendering {
  OccupancyGrid grid;
  std::vector<CellChange> changes;  // To the walls and the free ground of a base.
};

// Traces the keyframes' beams. A `base`, if not null, keeps its cells and its frame, and is redrawn
// where they contradict it. Where the grid would be over the limits, its cells are made larger.
Rendering Render(std::span<const PlacedKeyframe> keyframes, double resolution_m,
                 const OccupancyGrid* base);

}  // namespace rumbo::mapping
