#pragma once

#include <span>
#include <vector>

#include "core/mapping/keyframe.h"
#include "core/mapping/smoother.h"

namespace rumbo::mapping {

// Matches the last keyframe's beams to what earlier visits saw of the same place. A match counts
// only if much of the scan fits, no clearly different pose fits as well, and the graph's own
// uncertainty allows it. The factors are robust.
std::vector<Factor> FindLoopClosures(const Smoother& smoother, std::span<const Keyframe> keyframes,
                                     std::span<const Beam> beams);

}  // namespace rumbo::mapping
