#pragma once

#include <span>
#include <vector>

#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

// The steps at which the scans before and those after contradict each other, as when the robot was
// carried. Each is given by the last keyframe before it, and the first after it.
std::vector<std::pair<std::size_t, std::size_t>> FindTears(std::span<const Keyframe> keyframes);

// Cuts a drive there. The rows within such a step are left out, as they may be of either piece.
std::vector<Trajectory> CutAtTears(Trajectory trajectory);

}  // namespace rumbo::mapping
