#pragma once

#include <map>
#include <optional>

#include "client/bridge/correction.h"
#include "client/bridge/guess.h"
#include "client/bridge/session.h"

namespace rumbo::bridge {

// AMCL's behaviour towards the rest of the robot, on a session with Rumbo's server. It publishes
// only while it is active, and never waits on the network.
class Amcl {
 public:
  using Message = formats::ros::Message;

  Amcl(Port& port, const Settings& settings, Uplink& uplink, SiteMap& map, Sensors& sensors,
       Outputs& outputs, Problems& problems);

  void SetActive(bool is_active);
  // From an earlier bridge. If that has ended unasked, the robot's own pose is published on.
  void Inherit(const Guess& guess, bool is_restart);
  // It is carried forward on the odometry from its stamp.
  absl::Status SetPose(const Message& message);
  void SearchAgain();
  // Every scan is used, even at rest, so there is no update to force.
  void PublishPoseAgain();
  // The pose is tried on ROS's new map.
  void NoteNewMap();
  // After the frames or the lidars' ranges have changed. A new session starts from the pose.
  void StartOver(bool has_new_odom_frame);

  // For a robot that maps.
  void SetPaused(bool is_paused) { session_.SetPaused(is_paused); }
  void ForgetDrive();

  // What map to odom is taken against. Returns whether it is the newest.
  bool AddOdomFrame(Stamp stamp, const Eigen::Isometry3d& odom_from_robot);
  // Before another source takes its place.
  void ForgetOdomFrame();
  void AddReading(Reading reading) { session_.Send(std::move(reading)); }
  void AddScan(Reading scan);

  void Tick();
  void Flush();

  bool is_on_trial() const { return placed_.has_value(); }
  bool is_active() const { return is_active_; }
  TrackingStatus status() const { return correction_.StatusAt(now()); }
  Stamp now() const;  // The latest scan's stamp.
  const Estimate& estimate() const { return estimate_; }
  const Session& session() const { return session_; }
  const Correction& correction() const { return correction_; }

 private:
  void Place();
  void Hold();
  void TakeEstimate(Estimate estimate);
  bool IsOffTheFloor(const Pose2& pose) const;
  void Accept(const Estimate& estimate);
  void Publish();
  void KeepGuess();

  Port& port_;
  const Settings& settings_;
  SiteMap& map_;
  Outputs& outputs_;
  Problems& problems_;
  Correction correction_;
  Session session_;

  std::optional<Guess> guess_;
  Repeats repeats_;
  bool is_blocked_ = false;      // The first lidar's view, while a pose is on trial.
  std::optional<Stamp> due_;     // When the session is to get a pose that was given.
  std::optional<Stamp> placed_;  // When it got the guess that the scans have yet to judge.
  std::optional<Stamp> holds_;   // When the guess is published, unless the server answers first.
  bool is_held_ = false;         // Whether that has happened, and the server has yet to answer.
  bool is_fresh_start_;

  std::map<std::uint32_t, Stamp> scans_;  // The latest of each lidar.
  Estimate estimate_;                     // The last one.
  bool is_active_ = false;
  Stamp published_ = 0;
  std::optional<TrackingStatus> published_status_;
};

}  // namespace rumbo::bridge
