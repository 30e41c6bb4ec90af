#pragma once

#include <vector>

#include "core/filter/update.h"
#include "core/types/learned_calibration.h"

namespace rumbo {

struct TimeOffsetParams {
  double prior_sigma_s = 0.05;
  // The offset's sigma is kept above this, and above a share of the offset, so that old scans are
  // forgotten.
  double least_sigma_s = 0.004;
  double least_sigma_share = 0.1;
  // An offset is applied once it exceeds both `least_s` and `least_sigmas`. At most `most_s` of it
  // is applied.
  double least_s = 0.035;
  double least_sigmas = 3;
  double most_s = 0.4;
  double most_distance = 9;  // A correction of a greater squared Mahalanobis distance counts less.
  // A smaller change of weighted speed counts less too, because the velocity's own noise looks like
  // one.
  double least_change_m_per_s = 0.08;
  // Until the offset is applied, it is learned from an older velocity, and so reads low by up to
  // this share.
  double unapplied_shortfall = 0.6;
};
inline constexpr TimeOffsetParams kTimeOffset;

// Learns by how much each lidar's stamps are later than the wheels'. A late scan shows where the
// robot was earlier, so it pulls the pose back along the path. That pull changes whenever the speed
// does, which reveals the offset.
//
// It is a separate-bias filter (Friedland 1969): the EKF runs as if the applied offsets were right,
// and this follows how their errors would show in its pose and its innovations.
struct TimeOffsets {
  struct Lidar {
    double value_s = 0;
    double applied_s = 0;
    Vector3 sensitivity = Vector3::Zero();  // By how much the pose trails, per second of error.
    std::vector<double> covariance;         // With each lidar's.

    bool operator==(const Lidar&) const = default;
  };

  // Keeps what is known of the first ones.
  void Resize(std::size_t count);

  // Takes over what another filter has learned, if that is of as many lidars.
  void Adopt(const std::vector<Uncertain>& learned);

  // After a scan's update. `velocity` is the robot's, in the map's axes. Returns the shift of the
  // pose that goes with any change of the applied offsets.
  Vector3 Learn(std::size_t lidar, const Vector3& velocity, const Update& update);

  // After the pose was set, or while no wheels give the time.
  void ForgetPose();

  // What their remaining errors add to the pose's covariance.
  Matrix3 PoseCovariance() const;

  std::vector<Uncertain> Learned() const;

  std::vector<Lidar> lidars;

  bool operator==(const TimeOffsets&) const = default;
};

}  // namespace rumbo
