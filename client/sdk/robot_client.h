#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "client/sdk/endpoint.h"
#include "proto/types.h"

namespace rumbo {

struct ClientOptions {
  // A batch is sent when it is this old or this long, or when a scan or a sighting joins it.
  Duration batch_period = std::chrono::milliseconds(100);
  std::size_t batch_readings = 500;
  bool flush_on_scan = true;

  // Readings are kept until the server has them safe. Past this size the oldest scans are given
  // up, and then other readings, with a notice.
  std::size_t buffer_bytes = 32 << 20;
  // For replays: Send keeps pace with the server instead. It waits up to this long, and then fails.
  Duration wait_for_room = Duration::zero();

  // Called in order, from gRPC's threads. They may use the client, but must neither block nor
  // destroy it. `on_connection` gets OK when a stream opens, and the cause when it ends.
  std::function<void(const Estimate&)> on_estimate;
  std::function<void(const ReadingNotice&)> on_notice;
  std::function<void(const absl::Status&)> on_connection;
  // Comes between the last estimate from before a change, and the first from after it.
  std::function<void(const SessionChange&)> on_change;
  // Comes before the first estimate on each version of a map.
  std::function<void(std::uint64_t)> on_map_version;
  // Comes before the first estimate in each frame, whether the robot or the server has changed it.
  std::function<void(const PoseFrame&)> on_frame;
  // Comes after each batch's estimates while the robot is near a station that has a view.
  std::function<void(const StationPose&)> on_station;
  // If it is set, a change that the server cannot make comes here in place of `on_change`, and the
  // session goes on as it was.
  std::function<void(const SessionChange&, const absl::Status&)> on_change_refused;

  // Rounds each range to a millimetre, so that a scan takes a third of the bytes.
  bool compact_scans = true;
};

// A robot's session with the server. It connects in the background, and reconnects and resumes by
// itself. Thread-safe. Later versions may add methods, so do not derive from it outside tests.
class RobotClient {
 public:
  // Fails only if an argument is invalid.
  static absl::StatusOr<std::unique_ptr<RobotClient>> Create(const Endpoint& endpoint,
                                                             const SessionConfig& config,
                                                             ClientOptions options = {});

  // Hangs up at once; call Flush first to lose nothing. The session stays on the server.
  virtual ~RobotClient() = default;

  // Queues a reading, without waiting on the network. Fails once the server has refused the
  // session for good.
  virtual absl::Status Send(Reading reading) = 0;

  // The latest estimate, carried forward to the latest wheel or gyro reading sent. Never waits on
  // the network. Its status falls to DEAD_RECKONING while the server is silent.
  virtual Estimate CurrentPose() const = 0;

  // The same, with the map and the version that it is on.
  virtual FramedPose CurrentFramedPose() const { return {CurrentPose()}; }

  // The last estimate from the server as it came, with a zero stamp if there has been none.
  virtual Estimate LatestEstimate() const = 0;

  // Waits until the server has accepted the session. If the server is at a limit, this says so at
  // once, and the client goes on trying.
  virtual absl::Status AwaitOpen(Duration timeout) = 0;

  // Waits until all readings sent so far are applied, and their callbacks have returned.
  virtual absl::Status Flush(Duration timeout) = 0;

  // The same, and until they are in the server's store. Call it before switching a robot off.
  virtual absl::Status AwaitDurable(Duration timeout) = 0;

  // Each of these is queued behind the readings sent so far, and is made exactly once. The odom
  // pose and all that was learned of the robot carry on. An invalid argument changes nothing.
  //
  // With no pose, the whole map is searched. A map that the server lacks ends the stream for good,
  // unless `on_change_refused` is set.
  absl::Status ChangeMap(const MapSwitch& change) { return Change(change).status(); }
  absl::Status SearchAgain() { return Change(NewSearch{}).status(); }
  // Adds to the map's draft, which an admin's token starts if there is none. `pose` is on the map
  // that the draft extends. Once the draft is finished, the robot localizes on the result.
  absl::Status StartMapping(const std::string& map_id,
                            const std::optional<PoseReset>& pose = std::nullopt) {
    return ChangeMap(
        {.map_id = map_id, .pose = pose, .purpose = MapSwitch::Purpose::kStartMapping});
  }
  // The robot adds no more, and finds its way on the draft.
  absl::Status StopMapping() { return ChangeMap({.purpose = MapSwitch::Purpose::kStopMapping}); }
  // Returns the index for its scans.
  absl::StatusOr<std::uint32_t> AddLidar(const Lidar& lidar);

 private:
  // Returns the session as it will be. It has a body, so that a test's client needs none.
  virtual absl::StatusOr<SessionConfig> Change(const SessionChange& change);
};

}  // namespace rumbo
