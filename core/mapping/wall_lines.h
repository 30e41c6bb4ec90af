#pragma once

#include <span>
#include <vector>

#include "core/scan/segments.h"

namespace rumbo::mapping {

// The long straight walls in a scan.
PooledVector<Segment> ExtractWalls(std::span<const Beam> beams);

}  // namespace rumbo::mapping
