#include <fmt/format.h>

#include "client/formats/files.h"
#include "client/formats/robot_yaml.h"

namespace rumbo::formats {
namespace {

// Each of these gives whole lines, with no indent of their own.
std::string Setting(const char* key, double value, double usual = 0) {
  return value == usual ? "" : fmt::format("{}: {:.9g}\n", key, value);
}

// In full, as an offset between epochs needs more digits than a length.
std::string Exact(const char* key, double value) {
  return value == 0 ? "" : fmt::format("{}: {}\n", key, value);
}

std::string Mount(const Pose2& mount, const std::string& more = "") {
  return fmt::format("mount: {{x_m: {:.9g}, y_m: {:.9g}, yaw_rad: {:.9g}{}}}\n", mount.x, mount.y,
                     mount.yaw, more);
}

std::string Indented(const std::string& lines) {
  std::string text;
  for (const char letter : lines) {
    if (text.empty() || text.back() == '\n') text += "  ";
    text += letter;
  }
  return text;
}

std::string Section(const char* key, const std::string& lines) {
  return lines.empty() ? "" : fmt::format("{}:\n{}", key, Indented(lines));
}

std::string Item(const std::string& lines) {
  return lines.empty() ? "- {}\n" : fmt::format("-{}", Indented(lines).substr(1));
}

std::string Format(const Drive& drive) {
  const Drive usual;
  const std::string radii = fmt::format("{:.9g}", fmt::join(drive.wheel_radius_m, ", "));
  return fmt::format("type: {}\nwheel_radius_m: {}\n", Name(drive.type),
                     drive.wheel_radius_m.size() == 1 ? radii : "[" + radii + "]") +
         Setting("ticks_per_revolution", drive.ticks_per_revolution) +
         Setting("track_m", drive.track_m) + Setting("wheelbase_m", drive.wheelbase_m) +
         Setting("steering_offset_rad", drive.steering_offset_rad) +
         Setting("effective_track_m", drive.effective_track_m) +
         Exact("counter_modulus", drive.counter_modulus) +
         Setting("wheel_variance_m2_per_m", drive.wheel_variance_m2_per_m,
                 usual.wheel_variance_m2_per_m) +
         Setting("sideways_variance_m2_per_m", drive.sideways_variance_m2_per_m,
                 usual.sideways_variance_m2_per_m);
}

std::string Format(const Lidar& lidar, bool has_mount) {
  const Lidar usual;
  const BeamFilter& keep = lidar.keep;
  return (has_mount
              ? Mount(lidar.robot_from_lidar, fmt::format(", upside_down: {}", lidar.upside_down))
              : "") +
         Setting("range_sigma_m", lidar.range_sigma_m, usual.range_sigma_m) +
         Setting("range_sigma_fraction", lidar.range_sigma_fraction, usual.range_sigma_fraction) +
         Setting("sweep_s", lidar.sweep_s) + Exact("time_offset_s", lidar.time_offset_s) +
         Section("keep",
                 Setting("range_min_m", keep.range_min_m, usual.keep.range_min_m) +
                     Setting("range_max_m", keep.range_max_m, usual.keep.range_max_m) +
                     Setting("angle_min_rad", keep.angle_min_rad, usual.keep.angle_min_rad) +
                     Setting("angle_max_rad", keep.angle_max_rad, usual.keep.angle_max_rad));
}

std::string Format(const Imu& imu, bool has_mount) {
  return (has_mount ? fmt::format("mount: {{roll_rad: {:.9g}, pitch_rad: {:.9g}}}\n", imu.roll_rad,
                                  imu.pitch_rad)
                    : "") +
         Setting("gyro_noise_rad_per_sqrt_s", imu.gyro_noise_rad_per_sqrt_s,
                 Imu().gyro_noise_rad_per_sqrt_s) +
         Setting("gyro_scale", imu.gyro_scale, Imu().gyro_scale) +
         Exact("time_offset_s", imu.time_offset_s);
}

std::string Format(const SightingSensor& sensor) {
  if (sensor == SightingSensor{}) return "";
  return Mount(sensor.robot_from_sensor) + Setting("range_sigma_m", sensor.range_sigma_m) +
         Setting("bearing_sigma_rad", sensor.bearing_sigma_rad) +
         Exact("time_offset_s", sensor.time_offset_s);
}

std::string Format(const FixSensor& sensor, bool has_mount) {
  const FixSensor usual;
  return (has_mount ? Mount(sensor.robot_from_sensor) : "") +
         Setting("position_sigma_m", sensor.position_sigma_m, usual.position_sigma_m) +
         Setting("yaw_sigma_rad", sensor.yaw_sigma_rad, usual.yaw_sigma_rad) +
         Exact("time_offset_s", sensor.time_offset_s);
}

std::string Format(const Odometry& odometry) {
  const Odometry usual;
  return Exact("time_offset_s", odometry.time_offset_s) +
         Setting("position_variance_m2_per_m", odometry.position_variance_m2_per_m,
                 usual.position_variance_m2_per_m) +
         Setting("yaw_variance_rad2_per_m", odometry.yaw_variance_rad2_per_m,
                 usual.yaw_variance_rad2_per_m) +
         Setting("yaw_variance_rad2_per_rad", odometry.yaw_variance_rad2_per_rad,
                 usual.yaw_variance_rad2_per_rad);
}

std::string Format(const TrackingLimit& limit) {
  return Setting("bound_m", limit.bound_m, TrackingLimit().bound_m) +
         Setting("bound_rad", limit.bound_rad, TrackingLimit().bound_rad);
}

}  // namespace

absl::Status WriteRobotYaml(const Robot& robot, const Path& path, const GivenMounts& given) {
  std::string lidars;
  for (std::size_t i = 0; i < robot.lidars.size(); ++i)
    lidars += Item(Format(robot.lidars[i], given.HasLidar(robot, i)));
  std::string fixes;
  for (std::size_t i = 0; i < robot.fixes.size(); ++i)
    fixes += Item(Format(robot.fixes[i], given.HasFix(robot, i)));
  return WriteFile(path, Setting("version", kRobotYamlVersion) +
                             Section("drive", robot.drive ? Format(*robot.drive) : "") +
                             Section("lidars", lidars == Item("") ? "" : lidars) +
                             Section("imu", Format(robot.imu, given.HasImu(robot))) +
                             Section("sightings", Format(robot.sightings)) +
                             Section("odometry", Format(robot.odometry)) + Section("fixes", fixes) +
                             Section("tracking", Format(robot.tracking)));
}

}  // namespace rumbo::formats
