#include "client/bridge/outputs.h"

#include <algorithm>
#include <array>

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
  const Covariance3& c = estimate.covariance;
  std::array<double, 36> matrix = {};
  matrix[0] = c.xx;
  matrix[1] = matrix[6] = c.xy;
  matrix[5] = matrix[30] = c.xyaw;
  matrix[7] = c.yy;
  matrix[11] = matrix[31] = c.yyaw;
  matrix[35] = c.yawyaw;
  Encoder message = Begin();
  message.Header(estimate.stamp, settings_.global_frame_id).Pose(estimate.map_from_robot);
  for (const double value : matrix) message.Number(value);
  Publish(settings_.pose_topic(), message);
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
  std::string shares(grid.cells.size(), '\0');
  std::ranges::transform(grid.cells, shares.begin(), [](Cell cell) {
    return static_cast<char>(cell == Cell::kFree ? 0 : cell == Cell::kOccupied ? 100 : -1);
  });
  const auto describe = [&grid, stamp](Encoder message) {
    message.Time(stamp)
        .Number(static_cast<float>(grid.resolution_m))
        .Count(grid.width)
        .Count(grid.height)
        .Pose(grid.map_from_grid);
    return message;
  };
  Encoder message = describe(Begin().Header(stamp, settings_.global_frame_id));
  Advertise(settings_.map_topic, "nav_msgs/OccupancyGrid", Delivery::kLatched);
  Publish(settings_.map_topic, message.Bytes(shares));
  if (!settings_.is_slam) return;
  Publish(settings_.map_topic + "_metadata", describe(Begin()));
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
