#pragma once

#include <string>
#include <vector>

namespace rumbo::formats {

// What to use of a bag. What is empty is found automatically, and a topic "none" leaves that sensor
// out.
struct TopicOptions {
  std::vector<std::string> scans;  // In the order of the robot's lidars.
  std::string odometry;
  std::string imu;
  std::string joints;
  std::vector<std::string> wheel_joints;  // In the order of the encoder columns.
  bool encoders_need_a_drive = true;      // If not, they are read even where nothing can use them.
};

}  // namespace rumbo::formats
