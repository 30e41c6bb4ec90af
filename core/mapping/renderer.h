#pragma once

#include <Eigen/Geometry>
#include <span>

#include "core/grid/beam_tally.h"
#include "core/grid/grid_changes.h"
#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

// A longer beam is wide and easily off, so it draws only where no shorter one has been.
inline constexpr double kNearRangeM = 25;

// A grid of unknown cells that holds the box, and the base with its cells in place. The box is in
// the frame of the base's grid, if there is one.
OccupancyGrid Canvas(const Eigen::AlignedBox2d& box, double resolution_m,
                     const OccupancyGrid* base);

void Trace(const PlacedKeyframe& placed, const BeamTally::Limits& limits, BeamTally& tally);

// Returns the changes that it makes to a base.
std::vector<CellChange> Draw(const BeamTally& tally, bool has_base, OccupancyGrid& grid);

struct Rendering {
  OccupancyGrid grid;
  std::vector<CellChange> changes;  // To the walls and the free ground of a base.
};

// Traces the keyframes' beams. A `base`, if not null, keeps its cells and its frame, and is redrawn
// where they contradict it. Where the grid would be over the limits, its cells are made larger.
Rendering Render(std::span<const PlacedKeyframe> keyframes, double resolution_m,
                 const OccupancyGrid* base);

}  // namespace rumbo::mapping
