#include "core/input/defects.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "core/types/site.h"

namespace rumbo {
namespace {

using enum NoticeReason;
using Defect = std::optional<Notice>;

constexpr double kMaxCoordinateM = 1e8;  // Room for UTM.
constexpr double kMaxAngleRad = 1e6;     // Room for headings that are never wrapped.
constexpr double kMaxRate = 100;         // In m/s and rad/s.
constexpr double kMaxLockRad = 1.4;      // The turn per metre has no bound at a right angle.
constexpr double kMaxMountM = 20;
constexpr Stamp kMaxStamp = 9'000'000'000 * kSecond;

// False for NaN.
bool Within(double limit, std::initializer_list<double> values) {
  return std::ranges::all_of(values, [limit](double value) { return std::abs(value) <= limit; });
}

bool IsPlausible(const Pose2& pose) {
  return Within(kMaxCoordinateM, {pose.x, pose.y}) && Within(kMaxAngleRad, {pose.yaw});
}

bool IsMount(const std::optional<Pose2>& mount) {
  return !mount || (Within(kMaxMountM, {mount->x, mount->y}) && Within(7, {mount->yaw}));
}

Defect Check(std::monostate /*nothing*/, const Robot& /*robot*/) {
  return Notice{kMalformed, "the reading is empty, or of a kind that this version does not know"};
}

Defect Check(const ImuSample& imu, const Robot& /*robot*/) {
  if (!Within(kMaxRate, {imu.gyro_x_rad_per_s, imu.gyro_y_rad_per_s, imu.gyro_z_rad_per_s})) {
    return Notice{kBadValue, "imu.gyro is not finite, or is beyond 100 rad/s"};
  }
  if (!(imu.gyro_variance >= 0 || imu.gyro_variance == -1)) {
    return Notice{kBadCovariance, "imu.gyro_variance must be positive, zero or -1"};
  }
  return {};
}

Defect Check(const Encoders& encoders, const Robot& robot) {
  if (!robot.drive) {
    return Notice{kUnknownSensor, "encoders need a drive in the robot's description"};
  }
  const DriveTraits traits = TraitsOf(robot.drive->type);
  if (!traits.Takes(encoders.wheels)) {
    return Notice{kMalformed,
                  "encoders.ticks needs 2 counts for differential, 4 for mecanum, 1 for tricycle, "
                  "1 or 2 for ackermann, and 2 or 4 for skid_steer"};
  }
  if (traits.is_steered != encoders.steering_rad.has_value()) {
    return Notice{kMalformed,
                  "encoders.steering_rad is needed by a steered drive, and by no other"};
  }
  const double steering_rad = encoders.steering_rad.value_or(0) + robot.drive->steering_offset_rad;
  if (!Within(kMaxAngleRad, {steering_rad}) ||
      (!traits.turns_on_the_spot && std::abs(WrapAngle(steering_rad)) > kMaxLockRad)) {
    return Notice{kBadValue,
                  "encoders.steering_rad is not finite, or is beyond 1.4 rad for ackermann"};
  }
  if (!std::ranges::all_of(encoders.ticks, [](double ticks) { return Within(2e19, {ticks}); })) {
    return Notice{kBadValue, "encoders.ticks is not finite, or is beyond 64 bits"};
  }
  return {};
}

Defect Check(const OdometryPose& odometry, const Robot& /*robot*/) {
  if (IsPlausible(odometry.odom_from_robot)) return {};
  return Notice{kBadValue, "odometry_pose is not finite, or is beyond 1e8 m or 1e6 rad"};
}

Defect Check(const OdometryVelocity& odometry, const Robot& /*robot*/) {
  if (!Within(kMaxRate, {odometry.velocity.x, odometry.velocity.y, odometry.velocity.yaw})) {
    return Notice{kBadValue, "odometry_velocity is not finite, or is beyond 100 m/s or rad/s"};
  }
  // An axis with a special variance stands alone: any positive number can take its place.
  Covariance3 given = odometry.covariance;
  for (double* variance : {&given.xx, &given.yy, &given.yawyaw}) {
    if (*variance == 0 || IsUnmeasured(*variance)) *variance = 1;
  }
  if (given.IsPositiveDefinite()) return {};
  return Notice{kBadCovariance, "odometry_velocity.covariance is not positive definite"};
}

Defect Check(const PoseReset& reset, const Robot& /*robot*/) { return FindDefect(reset); }

Defect Check(const Scan& scan, const Robot& robot) {
  if (scan.lidar >= robot.lidars.size()) {
    return Notice{kUnknownSensor, "scan.lidar is not in the robot's description"};
  }
  if (scan.ranges_m.size() > kMaxBeams) {
    return Notice{kOverLimit, "scan.ranges_m has more than 16384 beams"};
  }
  if (!scan.intensities.empty() && scan.intensities.size() != scan.ranges_m.size()) {
    return Notice{kMalformed, "scan.intensities must be empty, or as long as ranges_m"};
  }
  if (!IsMount(scan.mount))
    return Notice{kBadValue, "scan.mount is not finite, or is beyond 20 m or 7 rad"};
  if (!Within(100, {scan.angle_min_rad, scan.angle_increment_rad})) {
    return Notice{kBadValue, "scan.angle_min_rad or angle_increment_rad is not finite, or is huge"};
  }
  if (scan.angle_increment_rad == 0 && scan.ranges_m.size() > 1) {
    return Notice{kBadValue, "scan.angle_increment_rad is zero"};
  }
  if (!(scan.range_max_m > 0) || !Within(1e6, {scan.range_max_m})) {
    return Notice{kBadValue, "scan.range_max_m must be positive and at most 1e6"};
  }
  if (!(scan.range_min_m >= 0 && scan.range_min_m < scan.range_max_m)) {
    return Notice{kBadValue, "scan.range_min_m must be from zero to range_max_m"};
  }
  const double sweep_s = SweepSeconds(scan, robot.lidars[scan.lidar]);
  if (!(scan.time_increment_s >= 0 && scan.time_increment_s <= 1 && sweep_s <= 1)) {
    return Notice{kBadValue, "scan.time_increment_s must give a sweep of 0 to 1 s"};
  }
  return {};
}

Defect Check(const Sightings& seen, const Robot& /*robot*/) {
  if (seen.sightings.size() > kMaxSightings)
    return Notice{kOverLimit, "sightings has more than 256 entries"};
  for (const Sighting& sighting : seen.sightings) {
    if (!(sighting.range_m > 0 && sighting.range_m <= 1e3)) {
      return Notice{kBadValue, "sightings.range_m must be positive and at most 1000"};
    }
    if (!Within(100, {sighting.bearing_rad}))
      return Notice{kBadValue, "sightings.bearing_rad is not finite, or is huge"};
  }
  return {};
}

Defect Check(const Fix& fix, const Robot& /*robot*/) {
  if (fix.sensor >= kMaxFixSensors) return Notice{kUnknownSensor, "fix.sensor must be from 0 to 3"};
  if (const auto* point = std::get_if<Point2>(&fix.position)) {
    if (!Within(kMaxCoordinateM, {point->x, point->y}))
      return Notice{kBadValue, "fix.on_map is missing or not finite, or is beyond 1e8 m"};
  } else if (const auto& earth = std::get<EarthPoint>(fix.position);
             !Within(90, {earth.latitude_deg}) || !Within(360, {earth.longitude_deg}) ||
             !Within(1e5, {earth.altitude_m})) {
    return Notice{kBadValue,
                  "fix.on_earth needs a latitude within 90 degrees, a longitude within 360, and an "
                  "altitude within 1e5 m"};
  }
  if (!Within(kMaxAngleRad, {fix.yaw_rad.value_or(0)}))
    return Notice{kBadValue, "fix.yaw_rad is not finite, or is beyond 1e6 rad"};
  if (!IsMount(fix.mount))
    return Notice{kBadValue, "fix.mount is not finite, or is beyond 20 m or 7 rad"};
  Covariance3 given = fix.covariance;
  if (IsUnmeasured(given.xx) || IsUnmeasured(given.yy))
    return Notice{kBadCovariance, "fix.covariance says that the position was not measured"};
  if (!fix.yaw_rad || given.yawyaw == 0 || IsUnmeasured(given.yawyaw))
    given = {.xx = given.xx, .xy = given.xy, .yy = given.yy, .yawyaw = 1};
  if (given == Covariance3{.yawyaw = given.yawyaw}) given.xx = given.yy = 1;
  if (given.IsPositiveDefinite()) return {};
  return Notice{kBadCovariance, "fix.covariance must be zero, or positive definite"};
}

}  // namespace

std::optional<Notice> FindDefect(const PoseReset& reset) {
  if (!IsPlausible(reset.map_from_robot)) {
    return Notice{kBadValue, "pose is not finite, or is beyond 1e8 m or 1e6 rad"};
  }
  if (reset.station.size() > kMaxNameBytes)
    return Notice{kOverLimit, "station has more than 128 bytes"};
  const Covariance3& c = reset.covariance;
  if (c == Covariance3{} || (c.IsPositiveDefinite() && Within(1e6, {c.xx, c.yy, c.yawyaw}))) {
    return {};
  }
  return Notice{kBadCovariance, "covariance must be zero, or positive definite and at most 1e6"};
}

std::optional<Notice> FindDefect(const Reading& reading, const Robot& robot) {
  if (reading.stamp <= 0 || reading.stamp > kMaxStamp) {
    return Notice{kBadStamp, "stamp_ns must be positive and at most 9e18"};
  }
  if (const Defect defect =
          std::visit([&robot](const auto& data) { return Check(data, robot); }, reading.data))
    return defect;
  const double time_s = ToSeconds(reading.stamp) - TimeOffsetSeconds(reading, robot);
  if (time_s > 0 && time_s <= ToSeconds(kMaxStamp)) return {};
  return Notice{kBadStamp,
                "stamp_ns less the sensor's time_offset_s must be positive and at most 9e18"};
}

}  // namespace rumbo
