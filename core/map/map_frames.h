#pragma once

#include <optional>

#include "core/map/prepared_map.h"

namespace rumbo {

// The same map in another frame. Its cells stay as they are.
Map Transformed(Map map, const Pose2& new_from_old);

// The pose of one version's frame in another's. It is exactly the identity if the frames are the
// same, and otherwise the shift of the grid's origin. Nothing if the maps' contents match neither
// way.
std::optional<Pose2> FrameChange(const PreparedMap& old, const PreparedMap& now);

}  // namespace rumbo
