#pragma once

#include <optional>

#include "core/grid/grid_fitter.h"

namespace rumbo {

// The range that a beam should have, and its derivative by the robot's pose.
struct ExpectedRange {
  double range_m;
  Vector3 by_pose;
};

// Casts a beam from `origin` along `direction`, both in the robot's frame. Nothing if it meets no
// wall within `reach_m`, or only grazes one.
std::optional<ExpectedRange> ExpectRange(const OccupancyGrid& grid, const DistanceField& field,
                                         const Pose2& map_from_robot, const Vector2& origin,
                                         const Vector2& direction, double reach_m);

// The beam model: fits a scan by comparing each range with a ray cast through the grid. Each beam
// is gated on its own innovation.
class BeamMatcher final : public GridFitter {
 public:
  BeamMatcher(const ScanOnGrid& on_grid, double gate) : GridFitter(on_grid), gate_(gate) {}

  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty) const override;

 private:
  double gate_;  // Chi-square.
};

}  // namespace rumbo
