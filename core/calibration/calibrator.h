#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/calibration/stretches.h"
#include "core/eval/evaluation.h"
#include "core/types/readings.h"

namespace rumbo::calibration {

enum class Method { kPhysical, kLinear };
inline constexpr std::array kMethodNames = {"physical", "linear"};

// One drive, with poses from a better sensor than the wheels. Both are in time order.
struct Trip {
  std::vector<Reading> wheels;  // Encoders, or odometry.
  std::vector<TrackPoint> poses;
};

struct Fit {
  Robot robot;
  Robot
      sigmas;  // Of the drive's sizes, its steering offset, and the lidar's mount and time offset.
  // Root mean squares, at the ends of the stretches that were used.
  double position_error_m = 0;
  double yaw_error_rad = 0;
};

struct Undetermined {
  std::string name;
  std::string advice;
};

struct Calibration {
  Fit nominal;
  std::array<Fit, kMethodNames.size()> fits;
  // The linear method's own matrix, column by column: the robot's motion for a radian of each
  // wheel. A steered drive is not linear in its readings, so it has two: for a nominal metre
  // forward, and a nominal radian of turn.
  std::vector<Twist2> matrix;
  std::size_t stretches = 0;
  std::size_t slipped = 0;                 // Of those, and left out.
  std::vector<Undetermined> undetermined;  // They keep their nominal values.
};

// What to fit. The poses are those of the lidar, or with none the robot's.
struct Unknowns {
  std::optional<std::size_t> lidar;
  bool drive = true;
};

// `nominal` has a drive. Fails if there is too little motion, or it does not fit any such robot.
absl::StatusOr<Calibration> Calibrate(const Robot& nominal, std::span<const Trip> trips,
                                      const Unknowns& unknowns = {});

}  // namespace rumbo::calibration
