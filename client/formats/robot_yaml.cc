#include "client/formats/robot_yaml.h"

#include <fmt/format.h>

#include "absl/strings/ascii.h"
#include "client/formats/files.h"
#include "client/formats/text/yaml_section.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr int kFormatVersion = 1;

Drive ReadDrive(YamlSection section) {
  Drive drive;
  std::string type = "differential";
  section.Get("type", type);
  absl::AsciiStrToLower(&type);
  if (type == "mecanum") {
    drive.type = DriveType::kMecanum;
  } else if (type != "differential") {
    section.Fail("type", "must be differential or mecanum, not " + Quoted(type));
  }
  section.Get("wheel_radius_m", drive.wheel_radius_m);
  section.Get("ticks_per_revolution", drive.ticks_per_revolution);
  section.Get("track_m", drive.track_m);
  section.Get("wheelbase_m", drive.wheelbase_m);
  section.Get("counter_modulus", drive.counter_modulus);
  section.Get("wheel_variance_m2_per_m", drive.wheel_variance_m2_per_m);
  section.Get("sideways_variance_m2_per_m", drive.sideways_variance_m2_per_m);
  section.RefuseUnknownKeys();
  section.Require({"wheel_radius_m", "ticks_per_revolution", "track_m"});
  if (drive.type == DriveType::kMecanum) section.Require({"wheelbase_m"});
  return drive;
}

void ReadMount(YamlSection& mount, Pose2& pose) {
  mount.Get("x_m", pose.x);
  mount.Get("y_m", pose.y);
  mount.Get("yaw_rad", pose.yaw);
  mount.RefuseUnknownKeys();
}

Lidar ReadLidar(YamlSection& section) {
  Lidar lidar;
  YamlSection mount = section.Section("mount");
  mount.Get("upside_down", lidar.upside_down);
  ReadMount(mount, lidar.robot_from_lidar);
  section.Get("range_sigma_m", lidar.range_sigma_m);
  section.Get("range_sigma_fraction", lidar.range_sigma_fraction);
  section.Get("sweep_s", lidar.sweep_s);
  section.Get("time_offset_s", lidar.time_offset_s);
  YamlSection keep = section.Section("keep");
  keep.Get("range_min_m", lidar.keep.range_min_m);
  keep.Get("range_max_m", lidar.keep.range_max_m);
  keep.Get("angle_min_rad", lidar.keep.angle_min_rad);
  keep.Get("angle_max_rad", lidar.keep.angle_max_rad);
  keep.RefuseUnknownKeys();
  section.RefuseUnknownKeys();
  return lidar;
}

Imu ReadImu(YamlSection section) {
  Imu imu;
  YamlSection mount = section.Section("mount");
  mount.Get("roll_rad", imu.roll_rad);
  mount.Get("pitch_rad", imu.pitch_rad);
  mount.RefuseUnknownKeys();
  section.Get("gyro_noise_rad_per_sqrt_s", imu.gyro_noise_rad_per_sqrt_s);
  section.Get("time_offset_s", imu.time_offset_s);
  section.RefuseUnknownKeys();
  return imu;
}

SightingSensor ReadSightingSensor(YamlSection section) {
  SightingSensor sensor;
  YamlSection mount = section.Section("mount");
  ReadMount(mount, sensor.robot_from_sensor);
  section.Get("range_sigma_m", sensor.range_sigma_m);
  section.Get("bearing_sigma_rad", sensor.bearing_sigma_rad);
  section.Get("time_offset_s", sensor.time_offset_s);
  section.RefuseUnknownKeys();
  return sensor;
}

// Reports a validation error, such as "lidars[1].mount.x_m must be...", at that key's line.
void FailAtKey(YamlSection section, const std::string& message) {
  const std::size_t end = message.find_first_of("[. ");
  const std::string key = message.substr(0, end);
  if (message[end] == ' ') {
    section.Fail(key, message.substr(end + 1));
  } else if (message[end] == '.') {
    FailAtKey(section.Section(key), message.substr(end + 1));
  } else {
    FailAtKey(section.Sections(key).at(std::stoul(message.substr(end + 1))),
              message.substr(message.find('.') + 1));
  }
}

std::string Setting(const char* indent, const char* key, double value, double usual) {
  return value == usual ? "" : fmt::format("{}{}: {:.9g}\n", indent, key, value);
}

// In full, as an offset between epochs needs more digits than a length.
std::string TimeOffset(const char* indent, double offset_s) {
  return offset_s == 0 ? "" : fmt::format("{}time_offset_s: {}\n", indent, offset_s);
}

std::string FormatDrive(const Drive& drive) {
  const Drive usual;
  const std::string radii = fmt::format("{:.9g}", fmt::join(drive.wheel_radius_m, ", "));
  return fmt::format("drive:\n  type: {}\n  wheel_radius_m: {}\n",
                     drive.type == DriveType::kMecanum ? "mecanum" : "differential",
                     drive.wheel_radius_m.size() == 1 ? radii : "[" + radii + "]") +
         Setting("  ", "ticks_per_revolution", drive.ticks_per_revolution, 0) +
         Setting("  ", "track_m", drive.track_m, 0) +
         Setting("  ", "wheelbase_m", drive.wheelbase_m, 0) +
         (drive.counter_modulus == 0
              ? ""
              : fmt::format("  counter_modulus: {}\n", drive.counter_modulus)) +
         Setting("  ", "wheel_variance_m2_per_m", drive.wheel_variance_m2_per_m,
                 usual.wheel_variance_m2_per_m) +
         Setting("  ", "sideways_variance_m2_per_m", drive.sideways_variance_m2_per_m,
                 usual.sideways_variance_m2_per_m);
}

std::string FormatLidar(const Lidar& lidar) {
  const Lidar usual;
  const BeamFilter& keep = lidar.keep;
  const Pose2& mount = lidar.robot_from_lidar;
  return fmt::format("  - mount: {{x_m: {:.9g}, y_m: {:.9g}, yaw_rad: {:.9g}, upside_down: {}}}\n",
                     mount.x, mount.y, mount.yaw, lidar.upside_down) +
         Setting("    ", "range_sigma_m", lidar.range_sigma_m, usual.range_sigma_m) +
         Setting("    ", "range_sigma_fraction", lidar.range_sigma_fraction,
                 usual.range_sigma_fraction) +
         Setting("    ", "sweep_s", lidar.sweep_s, 0) + TimeOffset("    ", lidar.time_offset_s) +
         (keep == usual.keep ? "" : "    keep:\n") +
         Setting("      ", "range_min_m", keep.range_min_m, usual.keep.range_min_m) +
         Setting("      ", "range_max_m", keep.range_max_m, usual.keep.range_max_m) +
         Setting("      ", "angle_min_rad", keep.angle_min_rad, usual.keep.angle_min_rad) +
         Setting("      ", "angle_max_rad", keep.angle_max_rad, usual.keep.angle_max_rad);
}

}  // namespace

absl::StatusOr<Robot> ReadRobotYaml(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const YAML::Node document, YamlSection::Load(path));
  absl::Status status;
  YamlSection root(path, document, "", status);
  double version = kFormatVersion;
  root.Get("version", version);
  if (version != kFormatVersion) root.Fail("version", "is not 1; a newer Rumbo may read this file");

  Robot robot;
  if (root.Has("drive")) robot.drive = ReadDrive(root.Section("drive"));
  std::vector<YamlSection> lidars = root.Sections("lidars");
  if (!lidars.empty()) robot.lidars.clear();
  for (YamlSection& lidar : lidars) robot.lidars.push_back(ReadLidar(lidar));
  robot.imu = ReadImu(root.Section("imu"));
  robot.sightings = ReadSightingSensor(root.Section("sightings"));
  YamlSection odometry = root.Section("odometry");
  odometry.Get("time_offset_s", robot.odometry.time_offset_s);
  odometry.RefuseUnknownKeys();
  root.RefuseUnknownKeys();
  RUMBO_RETURN_IF_ERROR(status);
  if (const absl::Status invalid = Validate(robot); !invalid.ok()) {
    FailAtKey(root, std::string(invalid.message()));
    return status;
  }
  return robot;
}

absl::Status WriteRobotYaml(const Robot& robot, const Path& path) {
  std::string text = fmt::format("version: {}\n", kFormatVersion);
  if (robot.drive) text += FormatDrive(*robot.drive);
  if (!robot.lidars.empty()) text += "lidars:\n";
  for (const Lidar& lidar : robot.lidars) text += FormatLidar(lidar);
  if (robot.imu != Imu{}) {
    text += fmt::format("imu:\n  mount: {{roll_rad: {:.9g}, pitch_rad: {:.9g}}}\n",
                        robot.imu.roll_rad, robot.imu.pitch_rad) +
            Setting("  ", "gyro_noise_rad_per_sqrt_s", robot.imu.gyro_noise_rad_per_sqrt_s,
                    Imu().gyro_noise_rad_per_sqrt_s) +
            TimeOffset("  ", robot.imu.time_offset_s);
  }
  if (const SightingSensor& sensor = robot.sightings; sensor != SightingSensor{}) {
    const Pose2& mount = sensor.robot_from_sensor;
    text += fmt::format("sightings:\n  mount: {{x_m: {:.9g}, y_m: {:.9g}, yaw_rad: {:.9g}}}\n",
                        mount.x, mount.y, mount.yaw) +
            Setting("  ", "range_sigma_m", sensor.range_sigma_m, 0) +
            Setting("  ", "bearing_sigma_rad", sensor.bearing_sigma_rad, 0) +
            TimeOffset("  ", sensor.time_offset_s);
  }
  if (robot.odometry != Odometry{})
    text += "odometry:\n" + TimeOffset("  ", robot.odometry.time_offset_s);
  return WriteFile(path, text);
}

}  // namespace rumbo::formats
