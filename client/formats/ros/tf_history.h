#pragma once

#include <Eigen/Geometry>
#include <deque>

#include "client/formats/ros/messages.h"

namespace rumbo::formats::ros {

inline constexpr std::size_t kDeepestTree = 100;

// tf2 ignores one that is not a rotation and a translation between two frames.
inline bool IsSoundTransform(const Message& transform) {
  return transform.has_rotation && transform.pose.matrix().allFinite() &&
         transform.child_frame != transform.frame;
}

// One frame's poses in another, in the order of their stamps.
struct TfHistory {
  struct Sample {
    Stamp stamp;
    Eigen::Vector3d position;
    Eigen::Quaterniond rotation;
  };

  void Add(Stamp stamp, const Eigen::Isometry3d& pose);
  // For a live robot: keeps only the last `memory`, and starts over if the clock has stepped back.
  // Returns whether the pose is now the newest.
  bool Follow(Stamp stamp, const Eigen::Isometry3d& pose, Stamp memory);

  // Interpolated, as tf2 does. Beyond the ends, the first or the last pose holds. It is not empty.
  Eigen::Isometry3d At(Stamp stamp) const;
  Stamp newest() const { return samples.empty() ? 0 : samples.back().stamp; }

  std::deque<Sample> samples;
};

// A stamp that falls by more shows that the clock has stepped back.
inline constexpr Stamp kClockStep = kSecond;

}  // namespace rumbo::formats::ros
