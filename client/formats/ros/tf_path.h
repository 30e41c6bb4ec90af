#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/formats/ros/survey.h"
#include "client/formats/ros/tf_history.h"

namespace rumbo::formats::ros {

// One frame's pose in another over time, through their common ancestor.
class TfPath {
 public:
  static bool Joins(const TfTree& tree, const std::string& target, const std::string& source);

  // Reads the history of each link on the way that moves. Nothing if the two are not joined.
  static absl::StatusOr<std::optional<TfPath>> Find(const Survey& survey, const TfTree& tree,
                                                    const std::string& target,
                                                    const std::string& source);

  // Interpolated, as tf2 does. Beyond the ends of a history, its first or last pose holds.
  Eigen::Isometry3d At(Stamp stamp) const;

  // Those of the moving link that is nearest to the source, or a single one if none moves.
  std::vector<Stamp> stamps() const;
  // Whether it leads through a frame that stays behind as the robot drives.
  bool leaves_robot() const { return leaves_robot_; }

 private:
  struct Step {
    TfHistory history;
    bool is_inverted;
  };

  std::vector<Step> steps_;  // From the target to the source.
  bool leaves_robot_ = false;
};

}  // namespace rumbo::formats::ros
