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
inline constexpr std::size_t kMaxFixSensors = 4;

// A robot's origin is the middle of its wheels, or with steered ones the middle of its fixed axle.
enum class DriveType {
  kDifferential,  // Wheels are ordered left, right.
  kMecanum,       // Front left, front right, rear left, rear right.
  kTricycle,      // One wheel, which is driven and steered.
  kAckermann,     // The fixed axle's left and right wheels, or one count for both.
  kSkidSteer,     // The left and right sides, or four wheels in a mecanum drive's order.
};
inline constexpr std::array kDriveTypeNames = {"differential", "mecanum", "tricycle", "ackermann",
                                               "skid_steer"};
constexpr const char* Name(DriveType type) {
  return kDriveTypeNames.at(static_cast<std::size_t>(type));
}

struct DriveTraits {
  // Whether a reading may have this many counts.
  constexpr bool Takes(std::size_t counts) const {
    return counts == wheels || counts == other_counts;
  }

  std::size_t wheels;
  std::size_t other_counts;
  bool needs_track = true;
  bool needs_wheelbase = false;
  bool is_steered = false;
  bool moves_sideways = false;
  bool turns_on_the_spot = true;
};

inline constexpr std::array<DriveTraits, kDriveTypeNames.size()> kDriveTraits = {{
    {.wheels = 2, .other_counts = 2},
    {.wheels = 4, .other_counts = 4, .needs_wheelbase = true, .moves_sideways = true},
    {.wheels = 1,
     .other_counts = 1,
     .needs_track = false,
     .needs_wheelbase = true,
     .is_steered = true},
    {.wheels = 2,
     .other_counts = 1,
     .needs_track = false,
     .needs_wheelbase = true,
     .is_steered = true,
     .turns_on_the_spot = false},
    {.wheels = 2, .other_counts = 4},
}};

constexpr DriveTraits TraitsOf(DriveType type) {
  return kDriveTraits.at(static_cast<std::size_t>(type));
}

constexpr std::size_t WheelCount(DriveType type) { return TraitsOf(type).wheels; }

struct Drive {
  DriveType type = DriveType::kDifferential;
  std::vector<double> wheel_radius_m;  // One for all wheels, or one for each.
  double ticks_per_revolution = 0;
  double track_m = 0;
  double wheelbase_m = 0;      // Between the axles.
  double counter_modulus = 0;  // Where counters wrap. Zero recognises 16 and 32 bits.
  // Variance gained per metre travelled: by each wheel, and sideways by the robot.
  double wheel_variance_m2_per_m = 2e-5;
  double sideways_variance_m2_per_m = 1e-5;
  double steering_offset_rad = 0;  // Added to each reported steering angle.
  // The track that a skid steer turns as if it had. Zero takes 1.5 times `track_m`.
  double effective_track_m = 0;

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
  double gyro_scale = 1;  // The true turn rate over the reported one.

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

// What gives positions or poses from outside, such as a GNSS receiver.
struct FixSensor {
  Pose2 robot_from_sensor;
  // For fixes that state no covariance.
  double position_sigma_m = 1;
  double yaw_sigma_rad = 0.05;
  double time_offset_s = 0;

  bool operator==(const FixSensor&) const = default;
};

struct Odometry {
  double time_offset_s = 0;  // Of encoders too.
  // The variance that ready odometry gains as it moves. The defaults are a mid-sized robot's.
  double position_variance_m2_per_m = 5e-5;
  double yaw_variance_rad2_per_m = 3e-4;
  double yaw_variance_rad2_per_rad = 3e-4;

  bool operator==(const Odometry&) const = default;
};

// The status is TRACKING only while the pose's bounds are within these. The defaults are the
// loosest that are allowed.
struct TrackingLimit {
  double bound_m = 0.75;
  double bound_rad = 0.35;

  bool operator==(const TrackingLimit&) const = default;
};

// What a user says about a robot. The defaults describe one with a lidar at its centre.
struct Robot {
  std::optional<Drive> drive;  // Needed for encoder readings only.
  std::vector<Lidar> lidars = std::vector<Lidar>(1);
  Imu imu;
  SightingSensor sightings;
  Odometry odometry;
  std::vector<FixSensor> fixes;
  TrackingLimit tracking;

  // One that is not described has the defaults.
  FixSensor fix_sensor(std::size_t index) const {
    return index < fixes.size() ? fixes[index] : FixSensor{};
  }
  // For a filter that is to reckon in a frame of its own.
  Robot WithoutFixes() const {
    Robot robot = *this;
    robot.fixes.clear();
    return robot;
  }

  bool operator==(const Robot&) const = default;
};

// An error starts with the field's name as it is written in robot.yaml and in the API.
absl::Status Validate(const Robot& robot);

}  // namespace rumbo
