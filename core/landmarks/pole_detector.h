#pragma once

#include <functional>
#include <vector>

#include "core/landmarks/observation.h"
#include "core/scan/segments.h"

namespace rumbo {

// Finds clusters of beams that stand in front of all around them and are at most as wide as the
// widest pole, and takes their beams out of `beams`, which are of `points`. A zero radius allows
// any usual one. A cluster that `is_wanted` refuses keeps its beams.
std::vector<Observation> ExtractPoles(
    PooledVector<Beam>& beams, const ScanPoints& points, double largest_radius_m,
    const std::function<bool(const Observation&)>& is_wanted = nullptr);

}  // namespace rumbo
