#pragma once

#include "core/map/prepared_map.h"
#include "core/types/site_reports.h"

namespace rumbo {

absl::Status Validate(const LidarKind& lidar);

// What a map's walls let a lidar tell, from the information in those that it sees (Censi 2007), and
// from how far the wheels must carry the pose where that is too little. The work is bounded, so a
// large map gets fewer places, and may have twins that are missed. Empty if the map has no grid.
PredictedQuality PredictQuality(const PreparedMap& map, const LidarKind& lidar);

}  // namespace rumbo
