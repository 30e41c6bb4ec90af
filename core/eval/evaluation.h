#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/statistics.h"
#include "core/geometry/ellipse.h"
#include "core/types/estimate.h"

namespace rumbo {

// One row of a trajectory. Files need not have a covariance, a status or bounds.
struct TrackPoint {
  Stamp stamp = 0;
  Pose2 pose;
  std::optional<Covariance3> covariance;
  std::optional<TrackingStatus> status;
  std::optional<double> bound_m;
  std::optional<double> bound_rad;

  static TrackPoint Of(const Estimate& estimate) {
    return {estimate.stamp,  estimate.map_from_robot, estimate.covariance,
            estimate.status, estimate.bound_m,        estimate.bound_rad};
  }
};

// Adds an estimate to a track, which stays in time order with one row for each stamp.
inline void Extend(std::vector<TrackPoint>& track, const Estimate& estimate) {
  while (!track.empty() && track.back().stamp >= estimate.stamp) track.pop_back();
  track.push_back(TrackPoint::Of(estimate));
}

struct PosePair {
  // A robot that is SEARCHING reports the origin, which is no estimate.
  bool has_estimate() const { return estimate.status != TrackingStatus::kSearching; }

  TrackPoint estimate;  // Interpolated to the reference's stamp.
  Pose2 reference;
};

// Pairs each reference pose that has an estimate within 0.25 s. Both are in time order.
std::vector<PosePair> PairByTime(std::span<const TrackPoint> estimates,
                                 std::span<const TrackPoint> reference);

// The rigid motion that best lays the estimates' positions on the reference's.
Pose2 Alignment(std::span<const PosePair> pairs);

// Moves the estimates. Their covariances and bounds are left out, as they no longer describe the
// error.
void Align(const Pose2& reference_from_estimates, std::span<PosePair> pairs);

struct Evaluation {
  static constexpr double kStretchM = 10;

  Statistics position_m;
  Statistics yaw_rad;
  double final_m = 0;
  // At the end of every stretch of 10 m, had it started on the reference.
  Statistics relative_position_m;
  Statistics relative_yaw_rad;
  Statistics drift_percent;
  // Normalised estimation error squared, of the position (2 dof) and of the pose (3 dof).
  Statistics position_nees;
  Statistics pose_nees;
  double inside_95 = 0;            // The share of position errors inside the 95% ellipse.
  std::optional<double> tracking;  // The share of pairs with that status,
  double tracking_but_wrong = 0;   // and of those that are also over 0.5 m off.
  // Of the pairs that have a pose and state a bound, and the share of those that exceed either.
  Statistics bound_m;
  Statistics bound_rad;
  double beyond_bound = 0;
};

// Pairs with no estimate count only in the shares of the status.
Evaluation Evaluate(std::span<const PosePair> all);

}  // namespace rumbo
