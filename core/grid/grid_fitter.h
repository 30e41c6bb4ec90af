#pragma once

#include "core/grid/scan_audit.h"
#include "core/prepared_map.h"
#include "core/scan/scan_fit.h"
#include "core/simd.h"

namespace rumbo {

// The noise of one residual, besides the lidar's: from the cells, and from the beam's bearing.
inline constexpr double kCellSigma = 0.5;
inline constexpr double kBearingSigmaRad = 0.002;
inline constexpr double kNormalVariance = 0.004;  // Of the direction of a fitted wall, in rad^2.

// One scan, and the map with a grid that it is to be fitted to.
class GridFitter : public ScanFitter {
 public:
  GridFitter(const PreparedMap& map, const ScanPoints& points, const Lidar& lidar, Kernels kernels)
      : map_(map), points_(points), lidar_(lidar), kernels_(kernels) {}

  double Excused(const Pose2& pose) const final { return Audit(pose).unmapped; }
  ScanAudit Audit(const Pose2& pose) const {
    return AuditScan(*map_.map.grid, *map_.field, points_, lidar_, pose);
  }
  double map_error_m() const { return map_.field->error_m(); }

 protected:
  const PreparedMap& map() const { return map_; }
  const ScanPoints& points() const { return points_; }
  const Lidar& lidar() const { return lidar_; }
  Kernels kernels() const { return kernels_; }

 private:
  const PreparedMap& map_;
  const ScanPoints& points_;
  const Lidar& lidar_;
  Kernels kernels_;
};

}  // namespace rumbo
