#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/ros/container.h"
#include "core/types/readings.h"

namespace rumbo::formats::ros {

enum class Kind { kOther, kScan, kOdometry, kImu, kJoints, kTransforms, kPose };
Kind KindOf(const Topic& topic);

// What is of use in a message of any of those kinds, or in one transform of several.
struct Message {
  Stamp stamp = 0;
  std::string frame;  // With no leading slash.
  std::string child_frame;
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  Twist2 velocity;
  std::optional<Eigen::Vector3d> gyro;
  Eigen::Vector3d acceleration = Eigen::Vector3d::Zero();
  Scan scan;
  std::vector<std::string> joints;
  std::vector<double> positions;
};

// Nothing if it is malformed. A message with no stamp gets the time at which it was logged.
std::optional<std::vector<Message>> Decode(const Envelope& envelope);

// As seen from above.
Pose2 Flattened(const Eigen::Isometry3d& pose);

}  // namespace rumbo::formats::ros
