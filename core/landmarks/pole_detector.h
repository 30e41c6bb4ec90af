#pragma once

#include <vector>

#include "core/icp/segments.h"
#include "core/landmarks/observation.h"

namespace rumbo {

// Finds clusters of beams that stand in front of all around them and are at most as wide as the
// widest pole, and takes their beams out of `beams`. A zero radius allows any usual one.
std::vector<Observation> ExtractPoles(std::vector<Beam>& beams, const Lidar& lidar,
                                      double spacing_rad, double largest_radius_m);

}  // namespace rumbo
