#pragma once

#include <span>

#include "core/map/map.h"
#include "core/map/map_edit.h"

namespace rumbo {

inline constexpr std::size_t kMaxEdits = 1000;
inline constexpr std::size_t kMaxPointPairs = 10'000;

// The result is valid. An error names the edit's fault.
absl::StatusOr<Map> Edited(Map map, std::span<const MapEdit> edits);

// For edits that were meant for `seen`, and are to be made to `now`. ABORTED if one would undo what
// someone else has done to the same zone or station.
absl::Status CheckNoConflict(std::span<const MapEdit> edits, const Map& seen, const Map& now);

// Those of a map's walls that are still in a grid which has grown, or has been redrawn.
std::vector<WallWeight> CarriedWeights(const Map& old, const OccupancyGrid& now);

}  // namespace rumbo
