#include "core/types/robot.h"

#include "absl/strings/str_cat.h"
#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"

namespace rumbo {
namespace {

constexpr double kMostOffsetS = 4e9;  // Room for a sensor that counts from another epoch.

absl::Status Validate(const Drive& drive) {
  const DriveTraits traits = TraitsOf(drive.type);
  const std::size_t radii = drive.wheel_radius_m.size();
  if (radii != 1 && radii != traits.wheels) {
    return absl::InvalidArgumentError(
        absl::StrCat("drive.wheel_radius_m needs 1",
                     traits.wheels > 1 ? absl::StrCat(" or ", traits.wheels, " values") : " value",
                     ", not ", radii));
  }
  for (const double radius_m : drive.wheel_radius_m) {
    RUMBO_RETURN_IF_ERROR(CheckRanges("drive.", {{"wheel_radius_m", radius_m, 1e-3, 5}}));
  }
  if (drive.steering_offset_rad != 0 && !traits.is_steered)
    return absl::InvalidArgumentError("drive.steering_offset_rad is for a steered drive");
  if (drive.effective_track_m != 0 && drive.type != DriveType::kSkidSteer)
    return absl::InvalidArgumentError("drive.effective_track_m is for a skid_steer drive");
  return CheckRanges(
      "drive.",
      {{"ticks_per_revolution", drive.ticks_per_revolution, 1, 1e12},
       {"track_m", drive.track_m, traits.needs_track ? 0.01 : 0, 20},
       {"wheelbase_m", drive.wheelbase_m, traits.needs_wheelbase ? 0.01 : 0, 20},
       {"steering_offset_rad", drive.steering_offset_rad, -7, 7},
       {"effective_track_m", drive.effective_track_m, drive.effective_track_m == 0 ? 0 : 0.01, 60},
       {"counter_modulus", drive.counter_modulus, 0, 1e15},
       {"wheel_variance_m2_per_m", drive.wheel_variance_m2_per_m, 1e-10, 1},
       {"sideways_variance_m2_per_m", drive.sideways_variance_m2_per_m, 1e-10, 1}});
}

absl::Status ValidateMount(const std::string& prefix, const Pose2& mount) {
  return CheckRanges(prefix, {{"mount.x_m", mount.x, -20, 20},
                              {"mount.y_m", mount.y, -20, 20},
                              {"mount.yaw_rad", mount.yaw, -7, 7}});
}

absl::Status Validate(const std::vector<FixSensor>& sensors) {
  if (sensors.size() > kMaxFixSensors) {
    return absl::InvalidArgumentError(
        absl::StrCat("fixes has ", sensors.size(), " entries; the limit is ", kMaxFixSensors));
  }
  for (int i = 0; const FixSensor& sensor : sensors) {
    const std::string prefix = absl::StrCat("fixes[", i++, "].");
    RUMBO_RETURN_IF_ERROR(ValidateMount(prefix, sensor.robot_from_sensor));
    RUMBO_RETURN_IF_ERROR(CheckRanges(
        prefix, {{"position_sigma_m", sensor.position_sigma_m, 1e-4, 30},
                 {"yaw_sigma_rad", sensor.yaw_sigma_rad, 1e-5, 3},
                 {"time_offset_s", sensor.time_offset_s, -kMostOffsetS, kMostOffsetS}}));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Validate(const Robot& robot) {
  if (robot.drive) RUMBO_RETURN_IF_ERROR(Validate(*robot.drive));
  if (robot.lidars.size() > kMaxLidars) {
    return absl::InvalidArgumentError(
        absl::StrCat("lidars has ", robot.lidars.size(), " entries; the limit is ", kMaxLidars));
  }
  for (std::size_t i = 0; i < robot.lidars.size(); ++i) {
    const Lidar& lidar = robot.lidars[i];
    const BeamFilter& keep = lidar.keep;
    const std::string prefix = absl::StrCat("lidars[", i, "].");
    RUMBO_RETURN_IF_ERROR(ValidateMount(prefix, lidar.robot_from_lidar));
    RUMBO_RETURN_IF_ERROR(CheckRanges(
        prefix, {{"range_sigma_m", lidar.range_sigma_m, 1e-5, 1},
                 {"range_sigma_fraction", lidar.range_sigma_fraction, 0, 0.5},
                 {"sweep_s", lidar.sweep_s, 0, 1},
                 {"time_offset_s", lidar.time_offset_s, -kMostOffsetS, kMostOffsetS},
                 {"keep.range_min_m", keep.range_min_m, 0, 1e3},
                 {"keep.range_max_m", keep.range_max_m, keep.range_min_m + 0.01, 1e3},
                 {"keep.angle_min_rad", keep.angle_min_rad, -7, 7},
                 {"keep.angle_max_rad", keep.angle_max_rad, keep.angle_min_rad + 0.01, 14}}));
  }
  RUMBO_RETURN_IF_ERROR(Validate(robot.fixes));
  RUMBO_RETURN_IF_ERROR(CheckRanges(
      "tracking.", {{"bound_m", robot.tracking.bound_m, 0.01, TrackingLimit().bound_m},
                    {"bound_rad", robot.tracking.bound_rad, 0.01, TrackingLimit().bound_rad}}));
  const Odometry& odometry = robot.odometry;
  RUMBO_RETURN_IF_ERROR(CheckRanges(
      "odometry.", {{"position_variance_m2_per_m", odometry.position_variance_m2_per_m, 1e-10, 1},
                    {"yaw_variance_rad2_per_m", odometry.yaw_variance_rad2_per_m, 1e-10, 1},
                    {"yaw_variance_rad2_per_rad", odometry.yaw_variance_rad2_per_rad, 1e-10, 1}}));
  const SightingSensor& sensor = robot.sightings;
  RUMBO_RETURN_IF_ERROR(ValidateMount("sightings.", sensor.robot_from_sensor));
  RUMBO_RETURN_IF_ERROR(
      CheckRanges("sightings.", {{"range_sigma_m", sensor.range_sigma_m, 1e-4, 10},
                                 {"bearing_sigma_rad", sensor.bearing_sigma_rad, 1e-5, 1}}));
  RUMBO_RETURN_IF_ERROR(CheckRanges(
      "", {{"sightings.time_offset_s", sensor.time_offset_s, -kMostOffsetS, kMostOffsetS},
           {"odometry.time_offset_s", robot.odometry.time_offset_s, -kMostOffsetS, kMostOffsetS},
           {"imu.time_offset_s", robot.imu.time_offset_s, -kMostOffsetS, kMostOffsetS}}));
  return CheckRanges("imu.",
                     {{"mount.roll_rad", robot.imu.roll_rad, -7, 7},
                      {"mount.pitch_rad", robot.imu.pitch_rad, -7, 7},
                      {"gyro_noise_rad_per_sqrt_s", robot.imu.gyro_noise_rad_per_sqrt_s, 1e-7, 1},
                      {"gyro_scale", robot.imu.gyro_scale, 0.5, 2}});
}

}  // namespace rumbo
