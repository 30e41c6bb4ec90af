#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/geometry/pose2.h"

namespace rumbo {

inline constexpr std::size_t kMaxWheels = 4;
inline constexpr std::size_t kMaxLidars = 8;

enum class DriveType { kDifferential, kMecanum };
inline constexpr std::array kDriveTypeNames = {"differential", "mecanum"};

// Wheels are ordered left, right; or front left, front right, rear left, rear right.
constexpr std::size_t WheelCount(DriveType type) { return type == DriveType::kMecanum ? 4 : 2; }

struct Drive {
  DriveType type = DriveType::kDifferential;
  std::vector<double> wheel_radius_m;  // One for all wheels, or one for each.
  double ticks_per_revolution = 0;
  double track_m = 0;
  double wheelbase_m = 0;      // Mecanum only.
  double counter_modulus = 0;  // Where counters wrap. Zero recognises 16 and 32 bits.
  // Variance gained per metre travelled: by each wheel, and sideways by the robot.
  double wheel_variance_m2_per_m = 2e-5;
  double sideways_variance_m2_per_m = 1e-5;

  bool operator==(const Drive&) const = default;
};

// Beams outside these bounds are ignored, such as those that hit the robot itself. The angles are
// the scan's own, counter-clockwise from the first to the second.
struct BeamFilter {
  double range_min_m = 0;
  double range_max_m = 1000;
  double angle_min_rad = -kPi;
  double angle_max_rad = kPi;

  bool operator==(const BeamFilter&) const = default;
};

struct Lidar {
  Pose2 robot_from_lidar;
  bool upside_down = false;
  // The noise of one range is the sum of a constant and a share of the range.
  double range_sigma_m = 0.01;
  double range_sigma_fraction = 0.003;
  double sweep_s = 0;  // First beam to last, for scans that do not time their beams.
  BeamFilter keep;
  // By how much its stamps are late, or with a minus sign early. Every sensor has one.
  double time_offset_s = 0;

  bool operator==(const Lidar&) const = default;
};

inline double RangeSigma(const Lidar& lidar, double range_m) {
  return lidar.range_sigma_m + lidar.range_sigma_fraction * range_m;
}

struct Imu {
  // The IMU's attitude on the robot. Its yaw does not affect the turn rate.
  double roll_rad = 0;
  double pitch_rad = 0;
  double gyro_noise_rad_per_sqrt_s = 1e-3;
  double time_offset_s = 0;

  bool operator==(const Imu&) const = default;
};

// What reports ranges and bearings to landmarks, such as a camera.
struct SightingSensor {
  Pose2 robot_from_sensor;
  double range_sigma_m = 0.05;
  double bearing_sigma_rad = 0.02;
  double time_offset_s = 0;

  bool operator==(const SightingSensor&) const = default;
};

// What holds for encoders and for the robot's own odometry alike.
struct Odometry {
  double time_offset_s = 0;

  bool operator==(const Odometry&) const = default;
};

// What a user says about a robot. The defaults describe one with a lidar at its centre.
struct Robot {
  std::optional<Drive> drive;  // Needed for encoder readings only.
  std::vector<Lidar> lidars = std::vector<Lidar>(1);
  Imu imu;
  SightingSensor sightings;
  Odometry odometry;

  bool operator==(const Robot&) const = default;
};

// An error starts with the field's name as it is written in robot.yaml and in the API.
absl::Status Validate(const Robot& robot);

}  // namespace rumbo
