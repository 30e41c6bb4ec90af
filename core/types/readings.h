#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "core/base/stamp.h"
#include "core/geometry/covariance.h"
#include "core/geometry/pose2.h"
#include "core/types/earth.h"
#include "core/types/robot.h"

namespace rumbo {

inline constexpr std::size_t kMaxBeams = 16384;
inline constexpr std::size_t kMaxSightings = 256;

// For every variance that comes with a reading: zero selects the configured noise, and -1 or a
// huge value says that the quantity was not measured.
constexpr bool IsUnmeasured(double variance) { return variance == -1 || variance >= 1e3; }

// Turn rates about the IMU's own axes.
struct ImuSample {
  double gyro_x_rad_per_s = 0;
  double gyro_y_rad_per_s = 0;
  double gyro_z_rad_per_s = 0;
  double gyro_variance = 0;

  bool operator==(const ImuSample&) const = default;
};

// Cumulative counts, rising as the robot drives forward, in the order of the `DriveType`.
struct Encoders {
  std::array<double, kMaxWheels> ticks = {};
  std::size_t wheels = 2;
  // Of a steered drive, to the left. An Ackermann drive's is that of a wheel between its two.
  std::optional<double> steering_rad;

  bool operator==(const Encoders&) const = default;
};

struct OdometryPose {
  Pose2 odom_from_robot;

  bool operator==(const OdometryPose&) const = default;
};

struct OdometryVelocity {
  Twist2 velocity;
  Covariance3 covariance;

  bool operator==(const OdometryVelocity&) const = default;
};

// Tells the filter where the robot is. A zero covariance means "placed by hand".
struct PoseReset {
  Pose2 map_from_robot;
  Covariance3 covariance;
  std::string station;  // If not empty, the pose is that of the map's station of this name.
  // The version of the map that it is in, if known. A server moves it from there to its own.
  std::uint64_t map_version = 0;
  std::uint64_t map_digest = 0;

  // On a map, a pose this rough is not tracked from. It is a region to search, out to three sigmas.
  bool is_region() const {
    return covariance.xx > Square(0.5) || covariance.yy > Square(0.5) ||
           covariance.yawyaw > Square(0.35);
  }

  // Anywhere within `radius_m` of a point, with any heading.
  static PoseReset Near(const Point2& centre, double radius_m) {
    return {{centre.x, centre.y, 0}, Covariance3::FromSigmas(radius_m / 3, kPi)};
  }

  // Whatever does not know the station, such as an older server, takes it for a region.
  static PoseReset At(const std::string& station) {
    return {{}, Near({}, 1000).covariance, station};
  }

  bool operator==(const PoseReset&) const = default;
};

// Beam i points along angle_min + i * angle_increment and is taken i * time_increment after the
// stamp. Ranges that are zero, NaN or not inside [range_min, range_max) are no return.
struct Scan {
  std::uint32_t lidar = 0;  // Index into Robot::lidars.
  double angle_min_rad = 0;
  double angle_increment_rad = 0;
  double time_increment_s = 0;
  double range_min_m = 0;
  double range_max_m = 0;
  std::vector<float> ranges_m;
  std::vector<float> intensities;  // None, or one for each range, on any scale.
  std::optional<Pose2> mount;      // For a lidar on a moving joint, in place of the described one.

  bool operator==(const Scan&) const = default;
};

// A landmark as a sensor saw it, with the bearing counter-clockwise from the sensor's x axis.
struct Sighting {
  double range_m = 0;
  double bearing_rad = 0;
  std::optional<std::uint64_t> id;

  bool operator==(const Sighting&) const = default;
};

// All that the sensor saw at one moment.
struct Sightings {
  std::vector<Sighting> sightings;

  bool operator==(const Sightings&) const = default;
};

// Where something outside says that a sensor on the robot is. Unlike a PoseReset, it is weighed.
struct Fix {
  std::uint32_t sensor = 0;  // Index into Robot::fixes, which need not describe it.
  // On the Earth, the yaw and the covariance have x to the east and y to the north.
  std::variant<Point2, EarthPoint> position;
  std::optional<double> yaw_rad;
  Covariance3 covariance;
  std::optional<Pose2> mount;  // In place of the described one.

  bool operator==(const Fix&) const = default;
};

// In the order of Reading::data.
enum class ReadingKind {
  kEmpty,
  kImu,
  kEncoders,
  kOdometryPose,
  kOdometryVelocity,
  kPoseReset,
  kScan,
  kSightings,
  kFix,
};

inline constexpr std::array kReadingKindNames = {
    "empty", "imu",       "encoders", "odometry_pose", "odometry_velocity", "pose_reset",
    "scan",  "sightings", "fix"};
constexpr const char* Name(ReadingKind kind) {
  return kReadingKindNames.at(static_cast<std::size_t>(kind));
}

// What a kind of reading is to the filter.
enum class ReadingRole {
  kNone,
  kGyro,
  kWheels,       // Encoders, or the robot's own odometry.
  kPose,         // Given from outside.
  kObservation,  // Of the surroundings.
  kFix,
};

constexpr ReadingRole RoleOf(ReadingKind kind) {
  switch (kind) {
    case ReadingKind::kEmpty:
      return ReadingRole::kNone;
    case ReadingKind::kImu:
      return ReadingRole::kGyro;
    case ReadingKind::kEncoders:
    case ReadingKind::kOdometryPose:
    case ReadingKind::kOdometryVelocity:
      return ReadingRole::kWheels;
    case ReadingKind::kPoseReset:
      return ReadingRole::kPose;
    case ReadingKind::kScan:
    case ReadingKind::kSightings:
      return ReadingRole::kObservation;
    case ReadingKind::kFix:
      return ReadingRole::kFix;
  }
  return ReadingRole::kNone;
}

struct Reading {
  Stamp stamp = 0;
  std::variant<std::monostate, ImuSample, Encoders, OdometryPose, OdometryVelocity, PoseReset, Scan,
               Sightings, Fix>
      data;

  ReadingKind kind() const { return static_cast<ReadingKind>(data.index()); }
  ReadingRole role() const { return RoleOf(kind()); }
  bool is_motion() const { return role() == ReadingRole::kGyro || role() == ReadingRole::kWheels; }
  bool is_observation() const { return role() == ReadingRole::kObservation; }

  bool operator==(const Reading&) const = default;
};

// The time from a scan's first beam to its last.
inline double SweepSeconds(const Scan& scan, const Lidar& lidar) {
  if (scan.time_increment_s == 0 || scan.ranges_m.empty()) return lidar.sweep_s;
  return scan.time_increment_s * static_cast<double>(scan.ranges_m.size() - 1);
}

// What the robot's description says of the reading's sensor. A scan's lidar must be in it.
inline double TimeOffsetSeconds(const Reading& reading, const Robot& robot) {
  switch (reading.role()) {
    case ReadingRole::kGyro:
      return robot.imu.time_offset_s;
    case ReadingRole::kWheels:
      return robot.odometry.time_offset_s;
    case ReadingRole::kObservation: {
      const auto* scan = std::get_if<Scan>(&reading.data);
      return scan != nullptr ? robot.lidars[scan->lidar].time_offset_s
                             : robot.sightings.time_offset_s;
    }
    case ReadingRole::kFix:
      return robot.fix_sensor(std::get<Fix>(reading.data).sensor).time_offset_s;
    case ReadingRole::kNone:
    case ReadingRole::kPose:
      break;
  }
  return 0;
}

// When a reading is whole, and so takes effect: its stamp, or the end of a scan's sweep, less its
// sensor's time offset. The reading must have passed `FindDefect`.
inline Stamp CompletionTime(const Reading& reading, const Robot& robot) {
  const double offset_s = TimeOffsetSeconds(reading, robot);
  const Stamp stamp = offset_s == 0 ? reading.stamp : reading.stamp - FromSeconds(offset_s);
  const auto* scan = std::get_if<Scan>(&reading.data);
  return scan == nullptr ? stamp
                         : stamp + FromSeconds(SweepSeconds(*scan, robot.lidars[scan->lidar]));
}

}  // namespace rumbo
