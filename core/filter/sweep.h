#pragma once

#include <optional>

#include "core/estimator/estimator.h"
#include "core/monitor/witness.h"
#include "core/scan/self_mask.h"

namespace rumbo {

// A scan at the filter's time, and all that is needed to turn it into points.
class Sweep {
 public:
  // `velocity` stands in for the odometry's, if that is in doubt.
  Sweep(const Scan& scan, const Lidar& lidar, Kernels kernels, const Estimator& estimator,
        bool is_off_grid, const std::optional<Twist2>& velocity = std::nullopt);

  const Lidar& lidar() const { return lidar_; }
  Witness::Nature nature() const;

  // Lets the mask learn which returns are of the robot itself.
  void Teach(SelfMask& mask) const;

  // The beams' ends in the robot's frame, less those that are masked. All robots share the buffers,
  // so that they stay in the cache: the points are valid until this thread's next such call.
  ScanPoints& Project(const SelfMask& mask) const { return Project(mask, applied_, scan_.lidar); }
  // The same if the lidar departed otherwise from its description.
  const ScanPoints& Try(const SelfMask& mask, const Adjustment& adjustment) const {
    return Project(mask, adjustment, kMaxLidars);
  }

 private:
  ScanPoints& Project(const SelfMask& mask, const Adjustment& adjustment, std::size_t buffer) const;

  const Scan& scan_;
  const Lidar& lidar_;
  Kernels kernels_;
  const Estimator& estimator_;
  bool is_off_grid_;
  std::optional<Twist2> velocity_;
  Adjustment applied_;
};

}  // namespace rumbo
