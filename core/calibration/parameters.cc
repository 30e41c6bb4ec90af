#include "core/calibration/parameters.h"

namespace rumbo::calibration {

Robot Apply(const Robot& nominal, std::optional<std::size_t> lidar, const Parameters& parameters) {
  Robot robot = nominal;
  Drive& drive = *robot.drive;
  drive.wheel_radius_m.clear();
  for (std::size_t i = 0; i < WheelCount(drive.type); ++i)
    drive.wheel_radius_m.push_back(WheelRadius(*nominal.drive, i) * (1 + parameters[kRadius]));
  ModelOf(drive.type).Adjust(1 + parameters[kLever], parameters[kVeer], drive);
  if (lidar) {
    Pose2& mount = robot.lidars[*lidar].robot_from_lidar;
    mount = Plus(mount, parameters.segment<3>(kMountX));
    robot.lidars[*lidar].time_offset_s += parameters[kDelay];
  }
  return robot;
}

Twist2 ActualTravel(const Drive& nominal, const Drive& actual, WheelTravel wheels) {
  for (std::size_t i = 0; i < WheelCount(nominal.type); ++i)
    wheels.rims_m[i] *= WheelRadius(actual, i) / WheelRadius(nominal, i);
  return ModelOf(actual.type).Forward(actual, wheels);
}

}  // namespace rumbo::calibration
