#pragma once

#include <optional>
#include <span>
#include <string>

#include "client/ros/src/protocol.h"
#include "core/types/readings.h"

namespace rumbo::bridge {

// Where the robot is thought to be, for a session that starts or moves to another map.
struct Guess {
  // Nothing if they are not what `ToFrame` gave, after the verb.
  static std::optional<Guess> FromWords(std::span<const std::string> words);
  rumbo_ros::Frame ToFrame() const;

  // Carried forward on the odometry, as far as that is known.
  PoseReset At(const std::optional<Pose2>& odom_from_robot) const;

  PoseReset pose;
  std::optional<Pose2> odom_then;
  bool is_given = false;  // From outside, and not from the robot's own estimates.
};

// Nav2's navigator repeats its pose until it hears one. A pose that is wrong would then start the
// search over and over, while the same pose may be right later, as on a dock. So each try of the
// same pose waits twice as long as the last.
class Repeats {
 public:
  // Returns when the pose is due.
  Stamp Schedule(const Pose2& pose, Stamp now);
  void NoteTry(Stamp now);

 private:
  std::optional<Pose2> last_;
  Stamp tried_ = 0;
  Stamp wait_ = 0;
};

}  // namespace rumbo::bridge
