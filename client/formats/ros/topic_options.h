#pragma once

#include <string>
#include <vector>

#include "client/formats/given_mounts.h"
#include "core/types/height_band.h"

namespace rumbo::formats {

// What to use of a bag. What is empty is found automatically, and a topic "none" leaves that sensor
// out.
struct TopicOptions {
  std::vector<std::string> scans;  // Or clouds, in the order of the robot's lidars.
  std::string odometry;
  std::string imu;
  std::string joints;
  std::vector<std::string> wheel_joints;  // In the order of the encoder columns.
  std::vector<std::string> steering_joints;
  std::vector<std::string> fixes;  // In the order of the robot's sensors of them.
  HeightBand band;                 // Of clouds.
  GivenMounts given;
  bool encoders_need_a_drive = true;  // If not, they are read even where nothing can use them.
  bool takes_earth_fixes = false;     // Unasked.
};

}  // namespace rumbo::formats
