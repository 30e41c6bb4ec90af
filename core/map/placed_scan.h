#pragma once

#include <span>

#include "core/map/prepared_map.h"
#include "core/scan/scan_fit.h"
#include "core/scan/scan_points.h"
#include "core/types/estimate.h"
#include "core/types/readings.h"

namespace rumbo {

// A scan that has passed `FindDefect`, and the estimate after it.
struct PlacedScan {
  // `reading` has a scan of this robot, and loses it.
  static PlacedScan Of(Reading&& reading, const Robot& robot, const Estimate& estimate);

  // In the robot's frame at the estimate's stamp.
  ScanPoints Points() const;
  // At most `most` of those that have a return.
  std::vector<Point2> Ends(std::size_t most) const;

  Scan scan;
  Lidar lidar;
  Estimate estimate;
  double ago_s = 0;  // From the end of its sweep to that stamp. A late scan has some.
};

// Of returns that were kept without their scan.
ScanPoints PointsAt(std::span<const Point2> ends, const Point2& origin);

// By the scan alone, from a pose that is good to some centimetres. The map has a grid.
ScanFit FitAlone(const PreparedMap& map, const ScanPoints& points, const Pose2& guess);

}  // namespace rumbo
