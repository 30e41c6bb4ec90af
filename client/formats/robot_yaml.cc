#include "client/formats/robot_yaml.h"

#include <fmt/format.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "client/formats/text/yaml_section.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

Drive ReadDrive(YamlSection section) {
  Drive drive;
  std::string type = "differential";
  section.Get("type", type);
  absl::AsciiStrToLower(&type);
  std::ranges::replace_if(type, [](char c) { return c == ' ' || c == '-'; }, '_');
  if (const auto* name = std::ranges::find(kDriveTypeNames, type); name != kDriveTypeNames.end()) {
    drive.type = static_cast<DriveType>(name - kDriveTypeNames.begin());
  } else {
    section.Fail("type", fmt::format("must be one of {}, not {}", fmt::join(kDriveTypeNames, ", "),
                                     Quoted(type)));
  }
  section.Get("wheel_radius_m", drive.wheel_radius_m);
  section.Get("ticks_per_revolution", drive.ticks_per_revolution);
  section.Get("track_m", drive.track_m);
  section.Get("wheelbase_m", drive.wheelbase_m);
  section.Get("steering_offset_rad", drive.steering_offset_rad);
  section.Get("effective_track_m", drive.effective_track_m);
  section.Get("counter_modulus", drive.counter_modulus);
  section.Get("wheel_variance_m2_per_m", drive.wheel_variance_m2_per_m);
  section.Get("sideways_variance_m2_per_m", drive.sideways_variance_m2_per_m);
  section.RefuseUnknownKeys();
  section.Require({"wheel_radius_m", "ticks_per_revolution"});
  if (TraitsOf(drive.type).needs_track) section.Require({"track_m"});
  if (TraitsOf(drive.type).needs_wheelbase) section.Require({"wheelbase_m"});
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
  section.Get("gyro_scale", imu.gyro_scale);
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

FixSensor ReadFixSensor(YamlSection& section) {
  FixSensor sensor;
  YamlSection mount = section.Section("mount");
  ReadMount(mount, sensor.robot_from_sensor);
  section.Get("position_sigma_m", sensor.position_sigma_m);
  section.Get("yaw_sigma_rad", sensor.yaw_sigma_rad);
  section.Get("time_offset_s", sensor.time_offset_s);
  section.RefuseUnknownKeys();
  return sensor;
}

Odometry ReadOdometry(YamlSection section) {
  Odometry odometry;
  section.Get("time_offset_s", odometry.time_offset_s);
  section.Get("position_variance_m2_per_m", odometry.position_variance_m2_per_m);
  section.Get("yaw_variance_rad2_per_m", odometry.yaw_variance_rad2_per_m);
  section.Get("yaw_variance_rad2_per_rad", odometry.yaw_variance_rad2_per_rad);
  section.RefuseUnknownKeys();
  return odometry;
}

TrackingLimit ReadTrackingLimit(YamlSection section) {
  TrackingLimit limit;
  section.Get("bound_m", limit.bound_m);
  section.Get("bound_rad", limit.bound_rad);
  section.RefuseUnknownKeys();
  return limit;
}

}  // namespace

absl::StatusOr<Robot> ReadRobotYaml(const Path& path, GivenMounts* given) {
  RUMBO_ASSIGN_OR_RETURN(const YAML::Node document, YamlSection::Load(path));
  absl::Status status;
  YamlSection root(path, document, "", status);
  double version = kRobotYamlVersion;
  root.Get("version", version);
  if (version != kRobotYamlVersion)
    root.Fail("version", "is not 1; a newer Rumbo may read this file");

  Robot robot;
  if (root.Has("drive")) robot.drive = ReadDrive(root.Section("drive"));
  std::vector<YamlSection> lidars = root.Sections("lidars");
  if (!lidars.empty()) robot.lidars.clear();
  for (YamlSection& lidar : lidars) robot.lidars.push_back(ReadLidar(lidar));
  robot.imu = ReadImu(root.Section("imu"));
  robot.sightings = ReadSightingSensor(root.Section("sightings"));
  robot.odometry = ReadOdometry(root.Section("odometry"));
  std::vector<YamlSection> fixes = root.Sections("fixes");
  for (YamlSection& sensor : fixes) robot.fixes.push_back(ReadFixSensor(sensor));
  robot.tracking = ReadTrackingLimit(root.Section("tracking"));
  root.RefuseUnknownKeys();
  RUMBO_RETURN_IF_ERROR(status);
  if (const absl::Status invalid = Validate(robot); !invalid.ok()) {
    root.FailAtKey(std::string(invalid.message()));
    return status;
  }
  if (given == nullptr) return robot;
  *given = {.imu = root.Section("imu").Has("mount")};
  for (std::size_t i = 0; i < lidars.size(); ++i) given->lidars[i] = lidars[i].Has("mount");
  for (std::size_t i = 0; i < fixes.size(); ++i) given->fixes[i] = fixes[i].Has("mount");
  return robot;
}

}  // namespace rumbo::formats
