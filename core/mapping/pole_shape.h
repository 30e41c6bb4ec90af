#pragma once

#include <span>
#include <vector>

#include "core/landmarks/landmark.h"
#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

// One scan cannot tell a pole from a square column or a corner, but all of them together can. This
// puts each pole on the circle of its returns, and leaves out those with none that are not bright.
std::vector<Landmark> FittedToReturns(std::vector<Landmark> landmarks,
                                      std::span<const PlacedKeyframe> keyframes);

}  // namespace rumbo::mapping
