#pragma once

#include "core/geometry/matrices.h"

namespace rumbo {

struct AdaptiveProcessNoiseParams {
  // Where it starts.
  double position_m2_per_m = 1e-3;
  double yaw_rad2_per_m = 3e-3;
  double learning_rate = 0.05;   // The share of one correction's excess that is taken in.
  double nudge_m_per_s = 0.005;  // A standing robot counts as moving this fast.
  // Shorter travel than the first bound says little about the noise. Longer travel than the second
  // is not one step.
  double least_travel_m = 0.03;
  double most_travel_m = 4;
};

// Covariance matching (Myers and Tapley 1976): learns by how much predictions miss beyond what the
// motion model says, so that a robot with jittery stamps or a rough floor needs no tuning. The
// extra noise is added before each scan only: much of it is timing, which does not add up while
// there are no scans.
struct AdaptiveProcessNoise {
  // The extra noise in the robot's axes, for the weighted travel and the time since the last scan.
  Matrix3 Noise(double travel_m, double span_s) const;

  // `shift` is how far a scan moved the pose, and `expected` the covariance that the filter gave
  // such a shift. Both are in the robot's axes, and vanish where the scan constrains nothing.
  void Learn(const Vector3& shift, const Matrix3& expected, double travel_m, double weight = 1);

  Vector3 variance_per_m = {AdaptiveProcessNoiseParams().position_m2_per_m,
                            AdaptiveProcessNoiseParams().position_m2_per_m,
                            AdaptiveProcessNoiseParams().yaw_rad2_per_m};

  bool operator==(const AdaptiveProcessNoise&) const = default;
};

}  // namespace rumbo
