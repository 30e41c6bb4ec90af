#pragma once

#include <optional>

#include "core/map/prepared_map.h"

namespace rumbo {

// The same map in another frame. Its cells stay as they are.
Map Transformed(Map map, const Pose2& new_from_old);

// How the frame of one version of a map lies in that of another: exactly the identity if it is the
// same, or the move of the grid's origin. Nothing if their contents bear out neither.
std::optional<Pose2> FrameChange(const PreparedMap& old, const PreparedMap& now);

}  // namespace rumbo
