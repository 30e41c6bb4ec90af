#include "client/bridge/correction.h"

namespace rumbo::bridge {

bool Correction::AddOdometry(Stamp stamp, const Eigen::Isometry3d& odom_from_robot) {
  return odometry_.Follow(stamp, odom_from_robot, timeout_ + 5 * kSecond);
}

void Correction::ForgetOdometry() {
  odometry_ = {};
  map_from_odom_.reset();
}

std::optional<Pose2> Correction::OdometryAt(Stamp stamp) const {
  const Stamp newest = odometry_.newest();
  if (odometry_.samples.empty() || (newest != 0 && stamp > newest)) return std::nullopt;
  return Flattened(odometry_.At(stamp != 0 ? stamp : newest));
}

void Correction::Add(const Estimate& estimate) {
  constexpr std::size_t kMostWaiting = 100;
  if (!HasPose(estimate.status)) Drop();
  status_ = estimate.status;
  if (estimate.stamp < std::exchange(heard_, estimate.stamp)) waiting_.clear();
  if (HasPose(status_)) waiting_.push_back(estimate);
  if (waiting_.size() > kMostWaiting) waiting_.pop_front();
}

void Correction::Drop() {
  status_ = TrackingStatus::kSearching;
  map_from_odom_.reset();
  waiting_.clear();
}

// While the server is silent, the pose rests on odometry.
TrackingStatus Correction::StatusAt(Stamp now) const {
  const Stamp silence = HasPose(status_) ? now - heard_ : 0;
  if (silence > timeout_) return TrackingStatus::kLost;
  return silence > kSecond ? TrackingStatus::kDeadReckoning : status_;
}

std::optional<Pose2> Correction::MapFromOdom(Stamp now) {
  for (; !waiting_.empty(); waiting_.pop_front()) {
    const Estimate& estimate = waiting_.front();
    const std::optional<Pose2> odom_from_robot = OdometryAt(estimate.stamp);
    if (!odom_from_robot) break;
    map_from_odom_ = estimate.map_from_robot * Inverse(*odom_from_robot);
    measured_ = estimate.stamp;
  }
  return std::abs(now - measured_) <= timeout_ ? map_from_odom_ : std::nullopt;
}

}  // namespace rumbo::bridge
