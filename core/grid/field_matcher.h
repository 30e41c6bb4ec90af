#pragma once

#include "core/filter/belief.h"
#include "core/grid/distance_field.h"
#include "core/robot.h"
#include "core/scan/scan_points.h"
#include "core/simd.h"

namespace rumbo {

struct GridMatch {
  Pose2 map_from_robot;       // The best fit of the scan and the prior together.
  Belief::Evidence evidence;  // The scan's part of it, about the pose where the fit started.
  double score = 0;           // The share of the returns that lie on walls.
  double lever_m = 0;         // Their typical range.
};

// Fits one scan to a distance field by an iterated, robust update.
class FieldMatcher {
 public:
  FieldMatcher(const DistanceField& field, const ScanPoints& points, const Lidar& lidar,
               double beam_spacing_rad, Kernels kernels);

  // `uncertainty` is the covariance of `guess`. It acts as the prior, and sets how far from a wall
  // a point may start and still be drawn to it.
  GridMatch Match(const Pose2& guess, const Matrix3& uncertainty) const;

  double map_error_m() const { return field_.error_m(); }

 private:
  const DistanceField& field_;
  const ScanPoints& points_;
  const Lidar& lidar_;
  double beam_spacing_rad_;
  Kernels kernels_;
};

}  // namespace rumbo
