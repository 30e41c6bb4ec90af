#pragma once

#include "core/geometry/matrices.h"
#include "core/types/estimate.h"
#include "core/types/robot.h"

namespace rumbo {

struct IntegrityParams {
  double sigmas = 4.5;
  // What a fault can do to the pose before any test sees it.
  double unseen_m = 0.06;
  double unseen_rad = 0.075;
};

// All that the bounds and the status rest on, besides the covariance.
struct Integrity {
  bool has_pose = false;
  bool is_outweighed = false;  // The readings contradict the pose.
  bool may_be_anywhere = false;
  bool is_measured = false;  // A source has corrected the pose on the map lately.
  // The furthest solution that still has weight: in position, and in heading.
  Vector2 separation = Vector2::Zero();
  double pull_m = 0;  // The error that a fit which has fallen may have given the pose.
};

// Gives an estimate that has its covariance its bounds and its status.
Estimate Judged(Estimate estimate, const Integrity& integrity, const TrackingLimit& limit);

// Gives the bounds and the status to an estimate that the odometry has carried on from a judged
// one.
Estimate CarriedOn(Estimate estimate, const Estimate& judged, const TrackingLimit& limit);

}  // namespace rumbo
