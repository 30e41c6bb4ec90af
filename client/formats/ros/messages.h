#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/ros/container.h"
#include "client/formats/ros/point_cloud2.h"
#include "core/grid/occupancy_grid.h"
#include "core/types/readings.h"

namespace rumbo::formats::ros {

enum class Kind { kOther, kScan, kOdometry, kImu, kJoints, kTransforms, kPose, kCloud, kNavSat };
Kind KindOf(const Topic& topic);

// What is of use in a message of any of those kinds, or in one transform of several.
struct Message {
  Stamp stamp = 0;
  std::string frame;  // With no leading slash.
  std::string child_frame;
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  bool has_rotation = false;  // Whether the pose has a quaternion that is one.
  Covariance3 covariance;     // Of the pose, or of `on_earth`.
  std::optional<EarthPoint> on_earth;
  Twist2 velocity;
  std::optional<Eigen::Vector3d> gyro;
  Eigen::Array<bool, 3, 1> lacks_axis = Eigen::Array<bool, 3, 1>::Zero();  // Of the gyro.
  Eigen::Vector3d acceleration = Eigen::Vector3d::Zero();
  Scan scan;
  PointCloud2 cloud;  // Valid as long as the envelope is.
  std::vector<std::string> joints;
  std::vector<double> positions;
};

// Nothing if it is malformed. A message with no stamp gets the time at which it was logged.
std::optional<std::vector<Message>> Decode(const Envelope& envelope);

// A nav_msgs/OccupancyGrid. The grid has not been validated.
struct GridMessage {
  std::string frame;
  OccupancyGrid grid;
};
std::optional<GridMessage> DecodeGrid(const Envelope& envelope);

}  // namespace rumbo::formats::ros
