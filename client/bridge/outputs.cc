#include "client/bridge/outputs.h"

#include <utility>

namespace rumbo::bridge {

using formats::ros::Encoder;

Entry Entry::Of(const std::string& name, const ProblemList& problems) {
  Entry entry = {name, Level::kOk, "none"};
  for (const auto& [key, problem] : problems) {
    entry.values[key] = problem.text;
    if (problem.level <= entry.level) continue;
    entry.level = problem.level;
    entry.message = problem.text;
  }
  return entry;
}

Outputs::Outputs(Port& port, const Settings& settings, const std::string& node_name)
    : port_(port),
      settings_(settings),
      node_name_(node_name.substr(node_name.starts_with('/') ? 1 : 0)) {
  Advertise("/tf", "tf2_msgs/TFMessage", Delivery::kReliable);
  Advertise(settings.pose_topic(), "geometry_msgs/PoseWithCovarianceStamped", Delivery::kLatched);
  if (settings.is_slam) {
    Advertise(settings.map_topic, "nav_msgs/OccupancyGrid", Delivery::kLatched);
    Advertise(settings.map_topic + "_metadata", "nav_msgs/MapMetaData", Delivery::kLatched);
  }
  Advertise("localization_status", "std_msgs/String", Delivery::kLatched);
  Advertise("localization_bound", "geometry_msgs/Vector3Stamped", Delivery::kLatched);
  Advertise(places_topic(),
            settings.is_ros1 ? "geometry_msgs/PoseArray" : "nav2_msgs/ParticleCloud",
            Delivery::kLatched);
  Advertise("/diagnostics", "diagnostic_msgs/DiagnosticArray", Delivery::kReliable);
  port_.Send({"will", "localization_status", Begin().String(Name(TrackingStatus::kLost)).bytes()});
}

void Outputs::Transform(Stamp stamp, const Pose2& map_from_odom) {
  Publish("/tf", Begin()
                     .Count(1)
                     .Header(stamp, settings_.global_frame_id)
                     .String(settings_.odom_frame_id)
                     .Pose(map_from_odom));
}

void Outputs::Pose(const Estimate& estimate) {
  Publish(settings_.pose_topic(), Begin()
                                      .Header(estimate.stamp, settings_.global_frame_id)
                                      .Pose(estimate.map_from_robot, estimate.covariance));
}

// Few robots have stations, so the topic appears with the first.
void Outputs::Dock(const StationPose& station) {
  constexpr const char* kTopic = "detected_dock_pose";
  if (!std::exchange(has_dock_, true))
    Advertise(kTopic, "geometry_msgs/PoseStamped", Delivery::kReliable);
  Publish(kTopic, Begin()
                      .Header(station.stamp, settings_.base_frame_id)
                      .Pose(Inverse(station.station_from_robot)));
}

void Outputs::Bound(const Estimate& estimate) {
  Publish("localization_bound", Begin()
                                    .Header(estimate.stamp, settings_.global_frame_id)
                                    .Number(estimate.bound_m)
                                    .Number(estimate.bound_m)
                                    .Number(estimate.bound_rad));
}

void Outputs::Status(TrackingStatus status) {
  Publish("localization_status", Begin().String(Name(status)));
}

void Outputs::Places(Stamp stamp, std::span<const PossiblePlace> places) {
  Encoder message = Begin();
  message.Header(stamp, settings_.global_frame_id).Count(places.size());
  for (const auto& [pose, weight] : places) {
    message.Pose(pose);
    if (!settings_.is_ros1) message.Number(weight);
  }
  Publish(places_topic(), message);
}

void Outputs::Grid(const OccupancyGrid& grid, Stamp stamp) {
  Encoder message = Begin();
  message.Header(stamp, settings_.global_frame_id).Geometry(grid, stamp).Cells(grid);
  Advertise(settings_.map_topic, "nav_msgs/OccupancyGrid", Delivery::kLatched);
  Publish(settings_.map_topic, message);
  if (!settings_.is_slam) return;
  Publish(settings_.map_topic + "_metadata", Begin().Geometry(grid, stamp));
  last_grid_ = message.bytes();
}

void Outputs::Diagnostics(Stamp stamp, std::span<const Entry> entries) {
  Encoder message = Begin();
  message.Header(stamp, "").Count(entries.size());
  for (const Entry& entry : entries) {
    message.Number(entry.level).String(node_name_ + ": " + entry.name).String(entry.message);
    message.String(settings_.robot_id).Count(entry.values.size());
    for (const auto& [key, value] : entry.values) message.String(key).String(value);
  }
  Publish("/diagnostics", message);
}

Encoder Outputs::Begin() const {
  using formats::ros::Encoding;
  return Encoder(settings_.is_ros1 ? Encoding::kRos1 : Encoding::kCdr);
}

void Outputs::Advertise(const std::string& topic, const char* type, Delivery delivery) {
  port_.Send({"advertise", topic, type, std::string(1, static_cast<char>(delivery))});
}

void Outputs::Publish(const std::string& topic, const Encoder& message) {
  port_.Send({"publish", topic, message.bytes()});
}

const char* Outputs::places_topic() const {
  return settings_.is_ros1 ? "particlecloud" : "particle_cloud";
}

}  // namespace rumbo::bridge
