#include "core/estimator/fix_update.h"

#include <algorithm>

namespace rumbo {

Update FixUpdate::Correct(const FixOnMap& fix, Stamp time, double travelled_m, Belief& belief) {
  const Pose2 pose = belief.pose();
  const Matrix3 by_pose = CarriedError(pose, pose * fix.mount);
  const Vector3 innovation = fix.Innovation(pose);

  age_m += std::clamp(kFixUpdate.counted_m_per_s * ToSeconds(time - accepted), 0.0,
                      std::max(0.0, travelled_m - accepted_at_m));
  accepted = time;
  accepted_at_m = travelled_m;
  const bool has_shared_error = FollowSharedError(fix, belief);
  Belief::Columns3 cross = belief.covariance.middleCols<3>(Belief::kPose) * by_pose.transpose();
  Matrix3 information = fix.Information();
  Matrix3 predicted = Matrix3::Zero();
  if (has_shared_error) {
    cross += belief.covariance.middleCols<3>(Belief::kFixError);
    predicted = cross.middleRows<3>(Belief::kFixError);
  } else {
    // The belief has no state for this sensor's shared error. So its noise is raised until all its
    // fixes over twice the shared length weigh as much as one.
    information *= std::min(1.0, (age_m - ages_m[fix.sensor]) / (2 * kFixUpdate.shared_length_m));
  }
  ages_m[fix.sensor] = age_m;
  predicted += by_pose * cross.middleRows<3>(Belief::kPose);
  const auto [weighted, inverse] =
      belief.Correct(cross, predicted, {information, information * innovation});
  return {.predicted = cross.middleRows<3>(Belief::kPose) * by_pose.inverse().transpose(),
          .correction = {by_pose.transpose() * weighted, by_pose.transpose() * inverse * by_pose}};
}

// The belief has room for one sensor's shared error. Returns whether that is this fix's.
bool FixUpdate::FollowSharedError(const FixOnMap& fix, Belief& belief) {
  auto shared = belief.covariance.block<3, 3>(Belief::kFixError, Belief::kFixError);
  const bool is_finer = kFixUpdate.finer_by * fix.covariance.topLeftCorner<2, 2>().trace() <
                        shared.topLeftCorner<2, 2>().trace();
  const double aged = sensor ? (age_m - ages_m[*sensor]) / kFixUpdate.shared_length_m : 1;
  if (sensor != fix.sensor && aged < 1 && !is_finer) return false;
  const bool goes_on = std::exchange(sensor, fix.sensor) == fix.sensor && !is_finer;
  belief.RenewSharedError(Belief::kFixError, goes_on ? std::exp(-aged) : 0, fix.covariance);
  shared.diagonal() = shared.diagonal().cwiseMax(fix.covariance.diagonal()).eval();
  return true;
}

}  // namespace rumbo
