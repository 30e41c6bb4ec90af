#pragma once

#include <map>
#include <span>
#include <string>

#include "client/bridge/problems.h"
#include "client/bridge/settings.h"
#include "client/formats/ros/encoder.h"
#include "core/grid/occupancy_grid.h"
#include "core/types/estimate.h"
#include "core/types/site.h"

namespace rumbo::bridge {

// One of those on /diagnostics.
struct Entry {
  static Entry Of(const std::string& name, const ProblemList& problems);

  std::string name;
  Level level = Level::kOk;
  std::string message;
  std::map<std::string, std::string> values;
};

// The node's messages to the rest of the robot.
class Outputs {
 public:
  Outputs(Port& port, const Settings& settings, const std::string& node_name);

  void Transform(Stamp stamp, const Pose2& map_from_odom);
  void Pose(const Estimate& estimate);
  void Dock(const StationPose& station);
  void Bound(const Estimate& estimate);
  void Status(TrackingStatus status);
  void Places(Stamp stamp, std::span<const PossiblePlace> places);
  void Grid(const OccupancyGrid& grid, Stamp stamp = 0);
  void Diagnostics(Stamp stamp, std::span<const Entry> entries);

  const char* places_topic() const;
  // As it was published, for slam_toolbox's service.
  const std::string& last_grid() const { return last_grid_; }

 private:
  formats::ros::Encoder Begin() const;
  void Advertise(const std::string& topic, const char* type, Delivery delivery);
  void Publish(const std::string& topic, const formats::ros::Encoder& message);

  Port& port_;
  const Settings& settings_;
  std::string node_name_;
  std::string last_grid_;
  bool has_dock_ = false;
};

}  // namespace rumbo::bridge
