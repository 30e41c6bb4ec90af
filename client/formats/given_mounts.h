#pragma once

#include <bitset>

#include "core/types/robot.h"

namespace rumbo::formats {

// The mounts that a robot's description states. They outrank a recording's, even if all zeros.
struct GivenMounts {
  // One that is not at its default was stated in any case.
  bool HasLidar(const Robot& robot, std::size_t i) const {
    return i < robot.lidars.size() && (lidars[i] || robot.lidars[i].robot_from_lidar != Pose2{} ||
                                       robot.lidars[i].upside_down);
  }
  bool HasImu(const Robot& robot) const {
    return imu || robot.imu.roll_rad != 0 || robot.imu.pitch_rad != 0;
  }
  bool HasFix(const Robot& robot, std::size_t i) const {
    return i < robot.fixes.size() && (fixes[i] || robot.fixes[i].robot_from_sensor != Pose2{});
  }

  std::bitset<kMaxLidars> lidars;
  std::bitset<kMaxFixSensors> fixes;
  bool imu = false;
};

}  // namespace rumbo::formats
