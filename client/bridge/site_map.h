#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "client/bridge/outputs.h"
#include "client/bridge/uplink.h"

namespace rumbo::bridge {

// The version of a map on the server that stands for ROS's map.
struct ServerMap {
  std::string map_id;
  std::uint64_t version = 0;
  bool has_landmarks = false;
  Pose2 ros_from_server;  // Which is not the identity if the two have different frames.
};

// Keeps ROS's map and the server's together. ROS's is put on the server, or else is compared with
// the map that the robot names, or is published from that one. For a robot that maps, it starts the
// draft.
class SiteMap {
 public:
  SiteMap(Port& port, const Settings& settings, Uplink& uplink, Outputs& outputs,
          Problems& problems)
      : port_(port), settings_(settings), uplink_(uplink), outputs_(outputs), problems_(problems) {}

  // Reads the files that the parameters name. After a restart, the robot's own draft goes on.
  absl::Status Start(bool is_restart);
  // Drops the draft, and starts another.
  void StartOver();

  // Returns whether it is a new map.
  bool TakeFromRos(OccupancyGrid grid);
  // For when the server has moved on to this version, or with zero may have lost the map.
  void Want(std::uint64_t version, std::chrono::milliseconds after = {});
  // For when the server has taken the robot to another map.
  void Follow(const std::string& map_id, std::uint64_t version);
  // Asks the server if that is due.
  void Step();

  // Nothing while the server's answer is awaited.
  const std::optional<ServerMap>& on_server() const { return on_server_; }
  const Map* from_ros() const { return from_ros_.get(); }
  bool is_known() const {
    return from_ros_ != nullptr || !settings_.map_id.empty() || settings_.builds_map();
  }

  // Whether ROS's map has free floor there, or there is no such map.
  bool HasFloorAt(const Pose2& pose) const;
  // Whether the node has published a map in another frame since the last call.
  bool TakeFrameChange() { return std::exchange(has_new_frame_, false); }
  // The pose of `initial_station` on ROS's map, once.
  std::optional<Pose2> TakeStation() { return std::exchange(station_, std::nullopt); }

 private:
  struct Answer;

  void Take(const absl::StatusOr<Answer>& answer);

  Port& port_;
  const Settings& settings_;
  Uplink& uplink_;
  Outputs& outputs_;
  Problems& problems_;

  Map extras_;
  std::shared_ptr<const Map> from_ros_;
  std::optional<ServerMap> on_server_;
  std::optional<OccupancyGrid> published_;
  bool has_new_frame_ = false;

  std::string map_id_;  // The parameter, until the robot is moved.
  std::string wanted_station_;
  std::optional<Pose2> station_;
  std::uint64_t wanted_version_ = 0;
  std::optional<std::chrono::steady_clock::time_point> due_;
  bool is_asking_ = false;
  bool discards_ = false;
};

}  // namespace rumbo::bridge
