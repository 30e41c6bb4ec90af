#pragma once

#include <deque>
#include <optional>

#include "client/formats/ros/tf_history.h"
#include "core/types/estimate.h"

namespace rumbo::bridge {

// Map to odom, and whether a robot may drive on it. All times are the sensors' own, so a paused
// simulation times nothing out.
class Correction {
 public:
  explicit Correction(double server_timeout_s) : timeout_(FromSeconds(server_timeout_s)) {}

  // The base's pose in the odom frame, at a stamp of zero if it is fixed there. Returns whether it
  // is the newest.
  bool AddOdometry(Stamp stamp, const Eigen::Isometry3d& odom_from_robot);
  void ForgetOdometry();
  Stamp odometry_stamp() const { return odometry_.newest(); }
  // Nothing until the odometry has reached that stamp. Zero is the newest.
  std::optional<Pose2> OdometryAt(Stamp stamp = 0) const;

  void Add(const Estimate& estimate);
  void Drop();

  TrackingStatus StatusAt(Stamp now) const;
  // Nothing while the robot must not drive.
  std::optional<Pose2> MapFromOdom(Stamp now);

 private:
  Stamp timeout_;
  formats::ros::TfHistory odometry_;
  std::deque<Estimate> waiting_;  // For the odometry to reach them.
  TrackingStatus status_ = TrackingStatus::kSearching;
  Stamp heard_ = 0;
  std::optional<Pose2> map_from_odom_;
  Stamp measured_ = 0;  // When that was.
};

}  // namespace rumbo::bridge
