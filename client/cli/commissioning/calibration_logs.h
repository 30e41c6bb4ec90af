#pragma once

#include <set>

#include "client/cli/logs/log_input.h"
#include "core/calibration/calibrator.h"
#include "core/calibration/sensor_fits.h"

// What `rumbo calibrate` takes from a log.
namespace rumbo::cli {

// All but the scans, which are read again for each lidar.
struct CalibrationLog {
  static absl::StatusOr<CalibrationLog> Read(const LogInput::Arguments& input);

  // By how much one lidar's stamps are late, if that is too much for a fit to start from.
  absl::StatusOr<double> CoarseDelay(const Robot& described, std::size_t lidar) const;
  // That lidar's own poses, from a map of its scans alone.
  absl::StatusOr<std::vector<TrackPoint>> LidarPath(const Robot& described,
                                                    std::size_t lidar) const;
  // By the wheels and the gyro.
  std::vector<TrackPoint> ReckonedPath(const Robot& described) const;

  LogInput::Arguments input;
  Robot robot;                  // With the mounts that a bag's tf gives.
  std::vector<Reading> wheels;  // The encoders if there are any, and otherwise the odometry.
  std::set<std::size_t> lidars;
  calibration::Ride ride;
};

}  // namespace rumbo::cli
