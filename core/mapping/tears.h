#pragma once

#include <vector>

#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

// Cuts a drive wherever the scans before a step and those after it contradict each other, as when
// the robot was carried. The rows within such a step are left out, as they may be of either piece.
std::vector<Trajectory> CutAtTears(Trajectory trajectory);

}  // namespace rumbo::mapping
