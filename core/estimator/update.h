#pragma once

#include <optional>

#include "core/estimator/belief.h"

namespace rumbo {

// What one measurement did to the pose, in the map's axes.
struct Update {
  // The Kalman gain on the measured pose, and the shift that it gave.
  Matrix3 gain() const { return predicted * correction.innovation_information; }
  Vector3 shift() const { return predicted * correction.weighted_innovation + jump; }

  Vector3 jump = Vector3::Zero();       // To a better fit, before the update itself.
  Matrix3 predicted = Matrix3::Zero();  // The covariance that the belief gave the measured pose.
  Belief::Correction correction;
  // The covariance that is left of the measured pose, as far as the reading can tell.
  Matrix3 left() const { return predicted - gain() * predicted.transpose(); }
};

// An error that successive measurements of the map share: a Gauss-Markov process over travel.
struct SharedError {
  // Lets it decay over the travel since the last call, towards its `typical` covariance, and fuses
  // evidence about the sum of it and the pose.
  Update Fuse(Belief::Index block, const Evidence& evidence, const Matrix3& typical,
              double length_m, double travelled_m, Belief& belief) {
    const double kept = renewed_at_m ? std::exp((*renewed_at_m - travelled_m) / length_m) : 0;
    renewed_at_m = travelled_m;
    belief.RenewSharedError(block, kept, typical);
    const Belief::Columns3 cross =
        belief.covariance.middleCols<3>(Belief::kPose) + belief.covariance.middleCols<3>(block);
    const Matrix3 predicted = cross.middleRows<3>(Belief::kPose) + cross.middleRows<3>(block);
    return {.predicted = predicted, .correction = belief.Correct(cross, predicted, evidence)};
  }

  std::optional<double> renewed_at_m;  // Nothing until the first measurement from this pose.

  bool operator==(const SharedError&) const = default;
};

}  // namespace rumbo
