// What describes a session: its robot, its options and its state.

#include <cmath>

#include "core/status_macros.h"
#include "proto/convert.h"
#include "rumbo/v1/fleet_service.pb.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo {
namespace {

void SetUnlessZero(double value, double& field) {
  if (value != 0) field = value;
}

Drive DriveOf(const v1::Drive& message) {
  Drive drive = {
      .type =
          message.type() == v1::DRIVE_TYPE_MECANUM ? DriveType::kMecanum : DriveType::kDifferential,
      .wheel_radius_m = {message.wheel_radius_m().begin(), message.wheel_radius_m().end()},
      .ticks_per_revolution = message.ticks_per_revolution(),
      .track_m = message.track_m(),
      .wheelbase_m = message.wheelbase_m(),
      .counter_modulus = message.counter_modulus()};
  SetUnlessZero(message.wheel_variance_m2_per_m(), drive.wheel_variance_m2_per_m);
  SetUnlessZero(message.sideways_variance_m2_per_m(), drive.sideways_variance_m2_per_m);
  return drive;
}

Lidar LidarOf(const v1::Lidar& message) {
  Lidar lidar = {.robot_from_lidar = FromProto(message.mount()),
                 .upside_down = message.upside_down(),
                 .sweep_s = message.sweep_s()};
  SetUnlessZero(message.range_sigma_m(), lidar.range_sigma_m);
  if (message.has_range_sigma_fraction()) {
    lidar.range_sigma_fraction = message.range_sigma_fraction();
  }
  return lidar;
}

}  // namespace

void ToProto(const Robot& robot, v1::Robot& out) {
  if (const auto& drive = robot.drive) {
    v1::Drive& message = *out.mutable_drive();
    message.set_type(drive->type == DriveType::kMecanum ? v1::DRIVE_TYPE_MECANUM
                                                        : v1::DRIVE_TYPE_DIFFERENTIAL);
    message.mutable_wheel_radius_m()->Add(drive->wheel_radius_m.begin(),
                                          drive->wheel_radius_m.end());
    message.set_ticks_per_revolution(drive->ticks_per_revolution);
    message.set_track_m(drive->track_m);
    message.set_wheelbase_m(drive->wheelbase_m);
    message.set_counter_modulus(drive->counter_modulus);
    message.set_wheel_variance_m2_per_m(drive->wheel_variance_m2_per_m);
    message.set_sideways_variance_m2_per_m(drive->sideways_variance_m2_per_m);
  }
  for (const Lidar& lidar : robot.lidars) {
    v1::Lidar& message = *out.add_lidars();
    ToProto(lidar.robot_from_lidar, *message.mutable_mount());
    message.set_upside_down(lidar.upside_down);
    message.set_range_sigma_m(lidar.range_sigma_m);
    message.set_range_sigma_fraction(lidar.range_sigma_fraction);
    message.set_sweep_s(lidar.sweep_s);
  }
  out.mutable_imu()->set_roll_rad(robot.imu.roll_rad);
  out.mutable_imu()->set_pitch_rad(robot.imu.pitch_rad);
  out.mutable_imu()->set_gyro_noise_rad_per_sqrt_s(robot.imu.gyro_noise_rad_per_sqrt_s);
}

Robot FromProto(const v1::Robot& robot) {
  Robot result = {
      .imu = {.roll_rad = robot.imu().roll_rad(), .pitch_rad = robot.imu().pitch_rad()}};
  SetUnlessZero(robot.imu().gyro_noise_rad_per_sqrt_s(), result.imu.gyro_noise_rad_per_sqrt_s);
  if (robot.has_drive()) result.drive = DriveOf(robot.drive());
  if (!robot.lidars().empty()) result.lidars.clear();
  for (const v1::Lidar& lidar : robot.lidars()) result.lidars.push_back(LidarOf(lidar));
  return result;
}

void ToProto(const SessionConfig& config, v1::Open& out) {
  out.set_robot_id(config.robot_id);
  ToProto(config.robot, *out.mutable_robot());
  out.set_map_id(config.map_id);
  out.set_map_version(config.map_version);
  if (config.start) ToProto(*config.start, *out.mutable_start());
  v1::SessionOptions& options = *out.mutable_options();
  options.set_estimate_every_reading(config.estimate_every_reading);
  options.set_late_window_s(ToSeconds(config.localizer.late_window));
}

absl::StatusOr<SessionConfig> FromProto(const v1::Open& open) {
  const v1::DriveType type = open.robot().drive().type();
  if (open.robot().has_drive() && (type == 0 || !v1::DriveType_IsValid(type))) {
    return absl::InvalidArgumentError("robot.drive.type must be differential or mecanum");
  }
  const v1::SessionOptions& options = open.options();
  SessionConfig config = {.robot_id = open.robot_id(),
                          .robot = FromProto(open.robot()),
                          .map_id = open.map_id(),
                          .map_version = open.map_version(),
                          .estimate_every_reading = options.estimate_every_reading()};
  if (open.has_start()) config.start = FromProto(open.start());
  if (const double window_s = options.late_window_s(); window_s != 0) {
    config.localizer.late_window = std::abs(window_s) < 1e6 ? FromSeconds(window_s) : 0;
  }
  RUMBO_RETURN_IF_ERROR(Validate(config));
  return config;
}

void ToProto(const SessionInfo& session, v1::Session& out) {
  out.set_robot_id(session.robot_id);
  ToProto(session.robot, *out.mutable_robot());
  out.set_map_id(session.map_id);
  out.set_map_version(session.map_version);
  ToProto(session.estimate, *out.mutable_estimate());
  out.set_connected(session.connected);
  out.set_idle_s(session.idle_s);
  out.set_applied_sequence(session.applied_sequence);
  out.set_readings_applied(session.readings_applied);
  out.set_readings_dropped(session.readings_dropped);
}

SessionInfo FromProto(const v1::Session& session) {
  return {.robot_id = session.robot_id(),
          .robot = FromProto(session.robot()),
          .map_id = session.map_id(),
          .map_version = session.map_version(),
          .estimate = FromProto(session.estimate()),
          .connected = session.connected(),
          .idle_s = session.idle_s(),
          .applied_sequence = session.applied_sequence(),
          .readings_applied = session.readings_applied(),
          .readings_dropped = session.readings_dropped()};
}

void ToProto(const RobotPose& pose, v1::RobotPose& out) {
  out.set_robot_id(pose.robot_id);
  out.set_map_id(pose.map_id);
  ToProto(pose.estimate, *out.mutable_estimate());
}

RobotPose FromProto(const v1::RobotPose& pose) {
  return {pose.robot_id(), pose.map_id(), FromProto(pose.estimate())};
}

}  // namespace rumbo
