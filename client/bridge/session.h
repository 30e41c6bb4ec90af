#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "client/bridge/sensors.h"
#include "client/bridge/site_map.h"
#include "client/sdk/fleet_client.h"
#include "client/sdk/robot_client.h"

namespace rumbo::bridge {

// The robot's session with the server, through new maps, new lidars and refusals. All poses that it
// takes and gives are in the frame of ROS's map.
class Session {
 public:
  // `on_estimate` gets none from before the last change of map, or search.
  Session(Port& port, const Settings& settings, Uplink& uplink, SiteMap& map,
          const Sensors& sensors, std::function<void(const Estimate&)> on_estimate,
          std::function<void(const StationPose&)> on_station);

  // Whether there is a map that the session is not on yet, and whether it is on the map.
  bool awaits_move() const { return map_.on_server() && !is_on_map(); }
  bool is_on_map() const;

  // Opens the session on that map, or takes it there.
  void Move(std::optional<PoseReset> pose, bool is_fresh_start);
  void SearchAgain();
  void SetPaused(bool is_paused);
  // It goes nowhere while there is no session.
  void Send(Reading reading);
  // Waits until the server has answered, unless it is away.
  void Flush();
  void Close();

  // Once a second. It looks after the connection, and asks for the diagnoses and the possible
  // places while there may be any.
  void Tick(bool has_pose);

  const SessionInfo& info() const { return info_; }
  // That of the last estimate.
  const PoseFrame& frame() const { return frame_; }
  bool is_paused() const { return is_paused_; }
  ProblemList notices() const { return notices_.current(); }

 private:
  template <typename Value>
  std::function<void(const Value&)> Callback(void (Session::*take)(const Value&));

  void Open(const SessionConfig& config);
  void Fail(const absl::Status& refusal);
  void TakeEstimate(const Estimate& on_server);
  void TakeNotice(const ReadingNotice& notice);
  void TakeChange(const SessionChange& change);
  void TakeVersion(const std::uint64_t& version);
  void TakeFrame(const PoseFrame& frame);
  void TakeStation(const StationPose& station) { on_station_(station); }
  void TakeInfo(const absl::StatusOr<SessionInfo>& info);

  Port& port_;
  const Settings& settings_;
  Uplink& uplink_;
  SiteMap& map_;
  const Sensors& sensors_;
  std::function<void(const Estimate&)> on_estimate_;
  std::function<void(const StationPose&)> on_station_;
  Problems notices_;

  std::unique_ptr<RobotClient> client_;
  std::optional<FleetClient> fleet_;
  int closings_ = 0;  // By which the callbacks of an earlier client are known.
  ServerMap in_use_;
  std::size_t lidars_ = 0;  // That the server knows of.
  int jumps_ = 0;           // Changes of map, and searches, that it has yet to answer.
  int ticks_away_ = 0;

  PoseFrame frame_;
  bool is_paused_ = false;

  SessionInfo info_;
  bool wants_info_ = false;
  bool awaits_info_ = false;
};

}  // namespace rumbo::bridge
