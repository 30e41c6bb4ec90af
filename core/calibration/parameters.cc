#include "core/calibration/parameters.h"

#include "core/motion/kinematics.h"

namespace rumbo::calibration {

Robot Apply(const Robot& nominal, const Parameters& parameters) {
  Robot robot = nominal;
  Drive& drive = *robot.drive;
  drive.wheel_radius_m.clear();
  for (std::size_t i = 0; i < WheelCount(drive.type); ++i) {
    const double side = i % 2 == 0 ? -1 : 1;
    drive.wheel_radius_m.push_back(WheelRadius(*nominal.drive, i) * (1 + parameters[kRadius]) *
                                   (1 + side * parameters[kImbalance]));
  }
  drive.track_m *= 1 + parameters[kTrack];
  drive.wheelbase_m *= 1 + parameters[kTrack];
  if (!robot.lidars.empty()) {
    Pose2& mount = robot.lidars[0].robot_from_lidar;
    mount = Plus(mount, parameters.tail<3>());
  }
  return robot;
}

Matrix3 CorrectionOf(const Drive& nominal, const Drive& actual) {
  Matrix3 correction;
  for (int axis = 0; axis < 3; ++axis) {
    PerWheel travel_m = InverseKinematics(nominal, ToTwist(Vector3::Unit(axis)));
    for (std::size_t i = 0; i < WheelCount(nominal.type); ++i)
      travel_m[i] *= WheelRadius(actual, i) / WheelRadius(nominal, i);
    correction.col(axis) = ToVector(ForwardKinematics(actual, travel_m));
  }
  return correction;
}

}  // namespace rumbo::calibration
