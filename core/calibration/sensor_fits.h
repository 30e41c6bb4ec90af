#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/eval/evaluation.h"
#include "core/types/learned_calibration.h"
#include "core/types/readings.h"

// The sensors that are fitted to the robot's path, once that is known.
namespace rumbo::calibration {

// One drive, in time order. The readings have passed `FindDefect`.
struct Ride {
  std::vector<TrackPoint> path;
  std::vector<Reading> gyro;
  std::vector<Reading> fixes;
};

// The value for `imu.gyro_scale`. Nothing if the turns do not determine it.
std::optional<Uncertain> FitGyroScale(const Robot& robot, std::span<const Ride> rides);

// The values for a sensor's description. Nothing for one that the drives do not determine.
struct FixSensorFit {
  std::optional<Uncertain> x_m;
  std::optional<Uncertain> y_m;
  std::optional<Uncertain> time_offset_s;
};
// The path need be right only over a few metres at a time, and in a frame of its own.
FixSensorFit FitFixSensor(const Robot& robot, std::size_t sensor, std::span<const Ride> rides);

}  // namespace rumbo::calibration
