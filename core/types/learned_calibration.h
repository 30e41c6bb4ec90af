#pragma once

#include <array>
#include <utility>
#include <vector>

namespace rumbo {

struct Uncertain {
  double value = 0;
  double sigma = 0;

  bool operator==(const Uncertain&) const = default;
};

// What to add to the description of a sensor of fixes.
struct LearnedFixSensor {
  Uncertain time_offset_s;
  Uncertain x_m;
  Uncertain y_m;
  Uncertain yaw_rad;

  bool operator==(const LearnedFixSensor&) const = default;
};

// How a robot's sensors depart from its description, as its filter has learned so far. For a scale
// error, the truth is (1 + error) times what the sensor reports.
struct LearnedCalibration {
  Uncertain gyro_bias_rad_per_s;
  Uncertain gyro_scale_error;
  Uncertain forward_scale_error;
  Uncertain sideways_scale_error;
  Uncertain turn_scale_error;
  Uncertain
      veer_rad_per_m;  // Unreported turn to the left, from unequal wheels or a steering offset.
  Uncertain swing_m_per_rad;  // Unreported sideways travel, from a misplaced turning centre.
  Uncertain crab_rad;         // Unreported sideways travel, from a sensor that sits askew.
  // By how much each lidar's stamps are late, beyond its `time_offset_s`.
  std::vector<Uncertain> lidar_time_offsets_s;
  std::vector<Uncertain> lidar_yaws_rad;  // What to add to each lidar's `mount.yaw_rad`.
  std::vector<LearnedFixSensor> fixes;    // Up to the last sensor that has sent one.

  bool operator==(const LearnedCalibration&) const = default;
};

// In the order of the filter's state.
inline constexpr std::array<std::pair<const char*, Uncertain LearnedCalibration::*>, 8>
    kLearnedFields = {{
        {"gyro_bias_rad_per_s", &LearnedCalibration::gyro_bias_rad_per_s},
        {"gyro_scale_error", &LearnedCalibration::gyro_scale_error},
        {"forward_scale_error", &LearnedCalibration::forward_scale_error},
        {"sideways_scale_error", &LearnedCalibration::sideways_scale_error},
        {"turn_scale_error", &LearnedCalibration::turn_scale_error},
        {"veer_rad_per_m", &LearnedCalibration::veer_rad_per_m},
        {"swing_m_per_rad", &LearnedCalibration::swing_m_per_rad},
        {"crab_rad", &LearnedCalibration::crab_rad},
    }};

// These two are in the order of SteadyErrors::Kind.
inline constexpr std::array<std::pair<const char*, std::vector<Uncertain> LearnedCalibration::*>, 2>
    kLearnedLidarFields = {{
        {"lidar_time_offsets_s", &LearnedCalibration::lidar_time_offsets_s},
        {"lidar_yaws_rad", &LearnedCalibration::lidar_yaws_rad},
    }};
inline constexpr std::array<std::pair<const char*, Uncertain LearnedFixSensor::*>, 4>
    kLearnedFixFields = {{
        {"time_offset_s", &LearnedFixSensor::time_offset_s},
        {"yaw_rad", &LearnedFixSensor::yaw_rad},
        {"x_m", &LearnedFixSensor::x_m},
        {"y_m", &LearnedFixSensor::y_m},
    }};

}  // namespace rumbo
