#pragma once

#include "core/filter/belief.h"

namespace rumbo {

// Learns by how much predictions miss beyond what the motion model says, so that a robot with
// jittery stamps or a rough floor needs no tuning. The extra noise is added before each scan only:
// much of it is timing, which does not add up while there are no scans.
struct Surprise {
  // The extra noise in the robot's axes, for `effort_m` of motion since the last scan.
  Matrix3 Noise(double effort_m) const;

  // `shift` is how far a scan moved the pose, and `expected` the covariance that the filter gave
  // such a shift. Both are in the robot's axes, and vanish where the scan constrains nothing.
  void Learn(const Vector3& shift, const Matrix3& expected, double effort_m);

  Vector3 variance_per_m = {1e-3, 1e-3, 3e-3};

  bool operator==(const Surprise&) const = default;
};

}  // namespace rumbo
