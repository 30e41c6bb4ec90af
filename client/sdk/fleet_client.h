#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/sdk/endpoint.h"
#include "proto/draft_types.h"
#include "proto/site_types.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace rumbo {

struct PoseChanges {
  std::vector<RobotPose> poses;
  std::vector<std::string> closed_robot_ids;
};

// The fleet and map calls. Each blocks until it is done. Thread-safe.
class FleetClient {
 public:
  explicit FleetClient(const Endpoint& endpoint, Duration timeout = std::chrono::seconds(60));

  absl::StatusOr<std::vector<SessionInfo>> ListSessions() const;
  absl::StatusOr<SessionInfo> GetSession(const std::string& robot_id) const;
  absl::Status CloseSession(const std::string& robot_id) const;
  absl::StatusOr<Estimate> SetPose(const std::string& robot_id, const PoseReset& pose) const;
  // It fails unless the robot is on that map.
  absl::StatusOr<Estimate> SetPoseOnMap(const std::string& robot_id, const std::string& map_id,
                                        const PoseReset& pose) const;
  // With no pose, the whole of the other map is searched.
  absl::StatusOr<SessionInfo> MoveRobot(const std::string& robot_id, const std::string& map_id,
                                        const std::optional<PoseReset>& pose = std::nullopt) const;

  // The bytes of a file that `rumbo replay` takes.
  absl::StatusOr<std::string> GetRecording(const std::string& robot_id) const;
  // The same of an event's incident. Only a robot's own token needs the `robot_id`.
  absl::StatusOr<std::string> GetIncident(const std::string& incident_id,
                                          const std::string& robot_id = "") const;

  // Watches the robots named, or all of them, until `on_changes` returns false. Has no timeout.
  absl::Status WatchPoses(const std::vector<std::string>& robot_ids, Duration period,
                          const std::function<bool(const PoseChanges&)>& on_changes) const;

  // The latest, oldest first.
  absl::StatusOr<std::vector<FleetEvent>> ListEvents(const EventQuery& query = {}) const;

  // Of the one replica at this address. Returns how many robots it let go.
  absl::StatusOr<std::uint32_t> Drain() const;
  absl::Status Undrain() const;

  absl::StatusOr<MapInfo> PutMap(const std::string& map_id, const Map& map) const;
  // With `if_version`, it fails unless that is the latest, or zero for a new map.
  absl::StatusOr<MapInfo> PutMapVersion(
      const std::string& map_id, const Map& map, const VersionOptions& options,
      std::optional<std::uint64_t> if_version = std::nullopt) const;
  // The server makes the id from the content. A robot's token may do this, and DescribeMap.
  absl::StatusOr<MapInfo> PutMapByContent(const Map& map) const;
  // Version zero is the latest.
  absl::StatusOr<MapDescription> DescribeMap(const std::string& map_id,
                                             std::uint64_t version = 0) const;
  absl::StatusOr<Map> GetMap(const std::string& map_id, std::uint64_t version = 0) const;
  absl::StatusOr<std::vector<MapInfo>> ListMaps() const;
  absl::Status DeleteMap(const std::string& map_id) const;

  // Oldest first.
  absl::StatusOr<std::vector<std::uint64_t>> ListMapVersions(const std::string& map_id) const;
  // Adds a version with the content of an earlier one.
  absl::StatusOr<MapInfo> RevertMap(const std::string& map_id, std::uint64_t version) const;
  absl::Status DeleteMapVersion(const std::string& map_id, std::uint64_t version) const;
  absl::StatusOr<MapChanges> GetMapChanges(const std::string& map_id) const;
  // With a version, it fails unless that is still the latest.
  absl::StatusOr<MapInfo> AcceptMapChanges(const std::string& map_id,
                                           std::uint64_t version = 0) const;

  // These need a server of release 0.3. site_service.proto and map_service.proto describe them.
  absl::StatusOr<std::vector<MapInfo>> GetMapHistory(const std::string& map_id) const;
  // As RevertMap, for a version that was held back.
  absl::StatusOr<MapInfo> PublishMap(const std::string& map_id, std::uint64_t version,
                                     const std::string& note = "") const;
  absl::StatusOr<MapInfo> AcceptPlaces(const std::string& map_id,
                                       const std::vector<std::uint64_t>& place_ids,
                                       const VersionOptions& options = {},
                                       std::uint64_t version = 0) const;
  absl::Status DismissPlaces(const std::string& map_id,
                             const std::vector<std::uint64_t>& place_ids) const;
  absl::StatusOr<MapInfo> EditMap(const MapEdits& edits) const;
  absl::StatusOr<TaughtStation> TeachStation(const StationLesson& lesson) const;
  absl::StatusOr<MapComparison> CompareMaps(const std::string& map_id, std::uint64_t version = 0,
                                            std::uint64_t old_version = 0) const;
  absl::StatusOr<Rehearsal> RehearseMap(const std::string& map_id, std::uint64_t version) const;
  absl::StatusOr<MapPolicy> GetMapPolicy(const std::string& map_id) const;
  absl::StatusOr<MapPolicy> SetMapPolicy(const std::string& map_id, const MapPolicy& change) const;
  absl::StatusOr<MapQuality> GetMapQuality(const std::string& map_id, std::uint64_t version = 0,
                                           const LidarKind& lidar = {}) const;
  // A page of HTML.
  absl::StatusOr<std::string> GetAcceptanceReport(const AcceptanceQuery& query) const;
  absl::Status ResetSurvey(const std::string& map_id) const;

  absl::StatusOr<Draft> StartDraft(const DraftSettings& settings) const;
  absl::StatusOr<std::vector<Draft>> ListDrafts() const;
  absl::StatusOr<DraftView> GetDraft(const DraftQuery& query) const;
  // It has no timeout, and nor has a query that is `refined`.
  absl::StatusOr<FinishedDraft> FinishDraft(const std::string& map_id) const;
  absl::Status DiscardDraft(const std::string& map_id) const;

 private:
  class Call;

  absl::StatusOr<MapInfo> Upload(const std::optional<std::string>& map_id, const Map& map,
                                 const VersionOptions& options = {},
                                 std::optional<std::uint64_t> if_version = std::nullopt) const;
  // An older server would ignore what it does not know, and change the map for all.
  absl::Status CheckKnowsSites() const;

  Endpoint endpoint_;
  Duration timeout_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace rumbo
