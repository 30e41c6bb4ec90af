#pragma once

#include <optional>

#include "core/map/prepared_map.h"

namespace rumbo {

// The same map in another frame. Its cells stay as they are.
Map Transformed(Map map, const Pose2& new_from_old);
// It then names no version.
PoseReset Transformed(const PoseReset& pose, const Pose2& new_from_old);

// The pose of one version's frame in another's. It is exactly the identity if the frames are the
// same, and otherwise the shift of the grid's origin, or of the landmarks. Nothing if the maps'
// contents match neither way.
std::optional<Pose2> FrameChange(const PreparedMap& old, const PreparedMap& now);

inline constexpr double kLargeResidualM = 0.15;

// The site's frame from the map's. It refuses pairs that no shift and turn can explain.
absl::StatusOr<Pose2> FitFrame(std::span<const PointPair> pairs);

}  // namespace rumbo
