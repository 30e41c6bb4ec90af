#pragma once

#include "core/grid/scan_audit.h"
#include "core/prepared_map.h"
#include "core/robot.h"
#include "core/scan/scan_fit.h"
#include "core/scan/scan_points.h"
#include "core/simd.h"

namespace rumbo {

// Fits one scan to a distance field by an iterated, robust update.
class FieldMatcher final : public ScanFitter {
 public:
  // The map has a grid.
  FieldMatcher(const PreparedMap& map, const ScanPoints& points, const Lidar& lidar,
               Kernels kernels)
      : grid_(*map.map.grid),
        field_(*map.field),
        points_(points),
        lidar_(lidar),
        kernels_(kernels) {}

  // The uncertainty acts as the prior, and sets how far from a wall a point may start and still be
  // drawn to it.
  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty) const override;

  double Excused(const Pose2& pose) const override { return Audit(pose).unmapped; }
  ScanAudit Audit(const Pose2& pose) const {
    return AuditScan(grid_, field_, points_, lidar_, pose);
  }

 private:
  const OccupancyGrid& grid_;
  const DistanceField& field_;
  const ScanPoints& points_;
  const Lidar& lidar_;
  Kernels kernels_;
};

}  // namespace rumbo
