#pragma once

#include "core/map/prepared_map.h"
#include "core/mapping/submap.h"
#include "core/scan/scan_fit.h"

namespace rumbo::mapping {

// Fits to the grid of a map that is being extended, as a robot on it would.
ScanFit FitToBase(const PreparedMap& base, const Keyframe& keyframe, const Pose2& guess,
                  const Matrix3& uncertainty);
Match FitToBase(const PreparedMap& base, const Submap& query, const Pose2& guess,
                const Matrix3& uncertainty);

}  // namespace rumbo::mapping
