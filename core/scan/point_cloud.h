#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "core/scan/scan_projector.h"

namespace rumbo {

struct CloudCell {
  Point2 mean;
  int hits = 0;
};

// The returns of many scans in one frame, merged into 5 cm cells so that its size follows the area
// covered and not the time.
class PointCloud {
 public:
  explicit PointCloud(const Robot& robot);

  // The pose is that at the scan's last beam. The scan has passed `FindDefect`.
  void Add(const Scan& scan, const Pose2& map_from_robot, const Twist2& velocity);
  void Add(const Point2& end);

  std::vector<CloudCell> cells() const;

 private:
  Robot robot_;
  std::vector<ScanProjector> projectors_;
  std::unordered_map<std::int64_t, CloudCell> cells_;
};

}  // namespace rumbo
