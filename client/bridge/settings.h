#pragma once

#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/types/height_band.h"
#include "core/types/robot.h"

namespace rumbo::bridge {

// Names and typed values in turn, as a node sends them.
using Words = std::span<const std::string>;

// What a node stands in for.
enum class Role { kAmcl1, kAmcl2, kSlamToolbox };

// The node's parameters: those of AMCL or slam_toolbox that still mean something, and Rumbo's own.
// docs/ros.md describes them. The defaults are Nav2's.
struct Settings {
  using Names = std::vector<std::string>;
  static constexpr double kUnset = std::numeric_limits<double>::infinity();

  // An error names the parameter at fault.
  static absl::StatusOr<Settings> Read(Role role, const std::string& name_space, Words given);
  // The same for a change while the node runs, which only those allow that AMCL applies then.
  absl::StatusOr<Settings> Changed(Words changes) const;
  // Of all parameters.
  static std::vector<std::string> Defaults(Role role);

  bool builds_map() const { return is_slam && mode == "mapping"; }
  // Whether the map comes from the node, and not to it.
  bool gives_map() const { return publish_map || is_slam; }
  const char* pose_topic() const { return is_slam ? "pose" : "amcl_pose"; }

  bool is_ros1 = false;
  bool is_slam = false;

  std::string base_frame_id = "base_footprint";
  std::string odom_frame_id = "odom";
  std::string global_frame_id = "map";
  std::string scan_topic = "scan";
  std::string map_topic = "map";
  bool use_map_topic = true;
  bool tf_broadcast = true;
  double transform_tolerance = 1;
  bool set_initial_pose = false;
  Pose2 initial_pose;
  bool always_reset_initial_pose = false;
  bool first_map_only = false;
  double laser_min_range = -1;
  double laser_max_range = -1;
  // The ROS 2 node reads these two itself.
  bool autostart_node = false;
  double bond_heartbeat_period = 0.25;

  // Of slam_toolbox alone.
  std::string mode = "mapping";
  double resolution = 0.05;
  double map_update_interval = 5;
  double transform_publish_period = 0.02;
  std::string map_file_name;
  std::vector<double> map_start_pose;
  bool map_start_at_dock = false;

  Names more_scan_topics;
  Names cloud_topics;
  HeightBand cloud_band;
  Names navsat_topics;
  Names fix_topics;
  std::string landmarks_file;
  std::string site_file;
  std::string initial_station;
  double map_latitude = kUnset;
  double map_longitude = kUnset;
  double map_altitude = 0;
  double map_yaw = 0;
  std::string imu_topic;
  std::string odom_topic;
  double scan_time_offset = 0;
  double imu_time_offset = 0;
  TrackingLimit tracking;
  std::string server;
  std::string server_program = "rumbo-server";
  double server_timeout = 10;
  std::string robot_id;
  std::string map_id;
  bool publish_map = false;
  std::string token_file;
  bool tls = false;
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;
};

}  // namespace rumbo::bridge
