#pragma once

#include <span>

#include "absl/status/statusor.h"
#include "core/grid/occupancy_grid.h"
#include "core/mapping/keyframe.h"
#include "core/mapping/smoother.h"

namespace rumbo::mapping {

// Traces the keyframes' beams from their smoothed poses. A cell is occupied if it stopped a good
// share of the beams that reached it. Fails if the grid would be over the limits.
absl::StatusOr<OccupancyGrid> DrawGrid(const Smoother& smoother,
                                       std::span<const Keyframe> keyframes, double resolution_m);

}  // namespace rumbo::mapping
