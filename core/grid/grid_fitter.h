#pragma once

#include "core/base/simd.h"
#include "core/grid/scan_audit.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

// The noise of a beam's residual against a grid, besides that of its range.
struct GridNoiseParams {
  double cell_sigma = 0.5;  // As a share of the map's resolution.
  double bearing_sigma_rad = 0.002;
};
inline constexpr GridNoiseParams kGridNoise;

// One scan, and the grid that it is to be fitted to.
struct ScanOnGrid {
  const OccupancyGrid& grid;
  const DistanceField& field;
  const ScanPoints& points;
  const Lidar& lidar;
  Kernels kernels = Kernels::kSimd;
};

class GridFitter : public ScanFitter {
 public:
  explicit GridFitter(const ScanOnGrid& scan) : scan_(scan) {}

  double Excused(const Pose2& pose) const final { return Audit(pose).unmapped; }
  std::optional<double> TypicalRange() const final { return scan_.points.RmsRange(); }
  ScanAudit Audit(const Pose2& pose) const {
    return AuditScan(scan_.grid, scan_.field, scan_.points, scan_.lidar, pose);
  }
  const ScanOnGrid& scan() const { return scan_; }

 private:
  ScanOnGrid scan_;
};

}  // namespace rumbo
