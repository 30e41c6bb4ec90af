#pragma once

#include <optional>
#include <vector>

#include "core/map/map.h"

namespace rumbo::mapping {

// What a map or a graph knows of its own frame, besides its walls.
struct Bearings {
  std::optional<Pose2> site_from_frame;  // The site's frame is that of fixes on a map.
  std::optional<Georeference> georeference;
  std::vector<Landmark> landmarks;
};

// The second one's frame in the first's, if fixes or a pattern of landmarks leave no doubt of it.
std::optional<Pose2> TieFrames(const Bearings& first, const Bearings& second);

}  // namespace rumbo::mapping
