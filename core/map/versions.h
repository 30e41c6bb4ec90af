#pragma once

#include <span>

#include "core/map/prepared_map.h"
#include "core/types/site_reports.h"

// One version of a map against another. The results are in the frame of the new one.
namespace rumbo {

MapDifference DifferenceOf(const PreparedMap& old, const PreparedMap& now);

// A scan that a robot took on the old version. Its points are on the robot.
struct KeptScan {
  Pose2 pose;
  Point2 origin;
  std::vector<Point2> ends;
};

// Fits the scans, and the stations' views, to both. FAILED_PRECONDITION unless both have grids, in
// frames that can be related.
absl::StatusOr<Rehearsal> Rehearse(const PreparedMap& old, const PreparedMap& now,
                                   std::span<const KeptScan> scans);

}  // namespace rumbo
