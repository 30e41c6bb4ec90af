// A robot's description.

#include <algorithm>

#include "proto/convert.h"
#include "proto/wire_values.h"
#include "rumbo/v1/robot.pb.h"

namespace rumbo {
namespace {

static_assert(v1::DriveType_MAX == kDriveTypeNames.size());

Drive DriveOf(const v1::Drive& message) {
  Drive drive = {
      .type = FromWire<DriveType>(std::clamp<int>(message.type(), 1, v1::DriveType_MAX)),
      .wheel_radius_m = {message.wheel_radius_m().begin(), message.wheel_radius_m().end()},
      .ticks_per_revolution = message.ticks_per_revolution(),
      .track_m = message.track_m(),
      .wheelbase_m = message.wheelbase_m(),
      .counter_modulus = message.counter_modulus(),
      .steering_offset_rad = message.steering_offset_rad(),
      .effective_track_m = message.effective_track_m()};
  SetUnlessZero(message.wheel_variance_m2_per_m(), drive.wheel_variance_m2_per_m);
  SetUnlessZero(message.sideways_variance_m2_per_m(), drive.sideways_variance_m2_per_m);
  return drive;
}

}  // namespace

Lidar FromProto(const v1::Lidar& message) {
  Lidar lidar = {.robot_from_lidar = FromProto(message.mount()),
                 .upside_down = message.upside_down(),
                 .sweep_s = message.sweep_s(),
                 .time_offset_s = message.time_offset_s()};
  SetUnlessZero(message.range_sigma_m(), lidar.range_sigma_m);
  if (message.has_range_sigma_fraction()) {
    lidar.range_sigma_fraction = message.range_sigma_fraction();
  }
  const v1::BeamFilter& keep = message.keep();
  lidar.keep.range_min_m = keep.range_min_m();
  if (keep.has_range_max_m()) lidar.keep.range_max_m = keep.range_max_m();
  if (keep.has_angle_min_rad()) lidar.keep.angle_min_rad = keep.angle_min_rad();
  if (keep.has_angle_max_rad()) lidar.keep.angle_max_rad = keep.angle_max_rad();
  return lidar;
}

void ToProto(const Lidar& lidar, v1::Lidar& message) {
  ToProto(lidar.robot_from_lidar, *message.mutable_mount());
  message.set_upside_down(lidar.upside_down);
  message.set_range_sigma_m(lidar.range_sigma_m);
  message.set_range_sigma_fraction(lidar.range_sigma_fraction);
  message.set_sweep_s(lidar.sweep_s);
  message.set_time_offset_s(lidar.time_offset_s);
  v1::BeamFilter& keep = *message.mutable_keep();
  keep.set_range_min_m(lidar.keep.range_min_m);
  keep.set_range_max_m(lidar.keep.range_max_m);
  keep.set_angle_min_rad(lidar.keep.angle_min_rad);
  keep.set_angle_max_rad(lidar.keep.angle_max_rad);
}

void ToProto(const Robot& robot, v1::Robot& out) {
  if (const auto& drive = robot.drive) {
    v1::Drive& message = *out.mutable_drive();
    message.set_type(ToWire<v1::DriveType>(drive->type));
    message.mutable_wheel_radius_m()->Add(drive->wheel_radius_m.begin(),
                                          drive->wheel_radius_m.end());
    message.set_ticks_per_revolution(drive->ticks_per_revolution);
    message.set_track_m(drive->track_m);
    message.set_wheelbase_m(drive->wheelbase_m);
    message.set_counter_modulus(drive->counter_modulus);
    message.set_wheel_variance_m2_per_m(drive->wheel_variance_m2_per_m);
    message.set_sideways_variance_m2_per_m(drive->sideways_variance_m2_per_m);
    message.set_steering_offset_rad(drive->steering_offset_rad);
    message.set_effective_track_m(drive->effective_track_m);
  }
  for (const Lidar& lidar : robot.lidars) ToProto(lidar, *out.add_lidars());
  ToProto(robot.sightings.robot_from_sensor, *out.mutable_sightings()->mutable_mount());
  out.mutable_sightings()->set_range_sigma_m(robot.sightings.range_sigma_m);
  out.mutable_sightings()->set_bearing_sigma_rad(robot.sightings.bearing_sigma_rad);
  out.mutable_imu()->set_roll_rad(robot.imu.roll_rad);
  out.mutable_imu()->set_pitch_rad(robot.imu.pitch_rad);
  out.mutable_imu()->set_gyro_noise_rad_per_sqrt_s(robot.imu.gyro_noise_rad_per_sqrt_s);
  if (robot.imu.gyro_scale != Imu().gyro_scale)
    out.mutable_imu()->set_gyro_scale(robot.imu.gyro_scale);
  out.mutable_imu()->set_time_offset_s(robot.imu.time_offset_s);
  out.mutable_sightings()->set_time_offset_s(robot.sightings.time_offset_s);
  v1::Odometry& odometry = *out.mutable_odometry();
  odometry.set_time_offset_s(robot.odometry.time_offset_s);
  odometry.set_position_variance_m2_per_m(robot.odometry.position_variance_m2_per_m);
  odometry.set_yaw_variance_rad2_per_m(robot.odometry.yaw_variance_rad2_per_m);
  odometry.set_yaw_variance_rad2_per_rad(robot.odometry.yaw_variance_rad2_per_rad);
  if (robot.tracking != TrackingLimit{}) {
    out.mutable_tracking()->set_bound_m(robot.tracking.bound_m);
    out.mutable_tracking()->set_bound_rad(robot.tracking.bound_rad);
  }
  for (const FixSensor& sensor : robot.fixes) {
    v1::FixSensor& message = *out.add_fixes();
    ToProto(sensor.robot_from_sensor, *message.mutable_mount());
    message.set_position_sigma_m(sensor.position_sigma_m);
    message.set_yaw_sigma_rad(sensor.yaw_sigma_rad);
    message.set_time_offset_s(sensor.time_offset_s);
  }
}

Robot FromProto(const v1::Robot& robot) {
  Robot result = {
      .imu = {.roll_rad = robot.imu().roll_rad(), .pitch_rad = robot.imu().pitch_rad()}};
  SetUnlessZero(robot.imu().gyro_noise_rad_per_sqrt_s(), result.imu.gyro_noise_rad_per_sqrt_s);
  SetUnlessZero(robot.imu().gyro_scale(), result.imu.gyro_scale);
  result.sightings.robot_from_sensor = FromProto(robot.sightings().mount());
  SetUnlessZero(robot.sightings().range_sigma_m(), result.sightings.range_sigma_m);
  SetUnlessZero(robot.sightings().bearing_sigma_rad(), result.sightings.bearing_sigma_rad);
  result.imu.time_offset_s = robot.imu().time_offset_s();
  result.sightings.time_offset_s = robot.sightings().time_offset_s();
  const v1::Odometry& odometry = robot.odometry();
  result.odometry.time_offset_s = odometry.time_offset_s();
  SetUnlessZero(odometry.position_variance_m2_per_m(), result.odometry.position_variance_m2_per_m);
  SetUnlessZero(odometry.yaw_variance_rad2_per_m(), result.odometry.yaw_variance_rad2_per_m);
  SetUnlessZero(odometry.yaw_variance_rad2_per_rad(), result.odometry.yaw_variance_rad2_per_rad);
  for (const v1::FixSensor& message : robot.fixes()) {
    FixSensor& sensor = result.fixes.emplace_back(FixSensor{
        .robot_from_sensor = FromProto(message.mount()), .time_offset_s = message.time_offset_s()});
    SetUnlessZero(message.position_sigma_m(), sensor.position_sigma_m);
    SetUnlessZero(message.yaw_sigma_rad(), sensor.yaw_sigma_rad);
  }
  SetUnlessZero(robot.tracking().bound_m(), result.tracking.bound_m);
  SetUnlessZero(robot.tracking().bound_rad(), result.tracking.bound_rad);
  if (robot.has_drive()) result.drive = DriveOf(robot.drive());
  if (!robot.lidars().empty()) result.lidars.clear();
  for (const v1::Lidar& lidar : robot.lidars()) result.lidars.push_back(FromProto(lidar));
  return result;
}

}  // namespace rumbo
