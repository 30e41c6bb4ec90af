#include "client/sdk/fleet_client.h"

#include "client/sdk/fleet_call.h"
#include "proto/wire_values.h"

namespace rumbo {

FleetClient::FleetClient(const Endpoint& endpoint, Duration timeout)
    : endpoint_(endpoint), timeout_(Bounded(timeout)), channel_(MakeChannel(endpoint)) {}

absl::StatusOr<std::vector<SessionInfo>> FleetClient::ListSessions() const {
  std::vector<SessionInfo> sessions;
  v1::ListSessionsRequest request;
  do {
    RUMBO_ASSIGN_OR_RETURN(const auto page, Call(*this).Ask(&Fleet::ListSessions, request));
    for (const v1::Session& session : page.sessions()) sessions.push_back(FromProto(session));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return sessions;
}

absl::StatusOr<SessionInfo> FleetClient::GetSession(const std::string& robot_id) const {
  v1::GetSessionRequest request;
  request.set_robot_id(robot_id);
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Fleet::GetSession, request));
  return FromProto(response.session());
}

absl::Status FleetClient::CloseSession(const std::string& robot_id) const {
  v1::CloseSessionRequest request;
  request.set_robot_id(robot_id);
  return Call(*this).Ask(&Fleet::CloseSession, request).status();
}

absl::StatusOr<Estimate> FleetClient::SetPose(const std::string& robot_id,
                                              const PoseReset& pose) const {
  return SetPoseOnMap(robot_id, "", pose);
}

absl::StatusOr<SessionInfo> FleetClient::MoveRobot(const std::string& robot_id,
                                                   const std::string& map_id,
                                                   const std::optional<PoseReset>& pose) const {
  auto request = About<v1::MoveRobotRequest>(map_id);
  request.set_robot_id(robot_id);
  if (pose) ToProto(*pose, *request.mutable_pose());
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Fleet::MoveRobot, request));
  return FromProto(response.session());
}

absl::StatusOr<Estimate> FleetClient::SetPoseOnMap(const std::string& robot_id,
                                                   const std::string& map_id,
                                                   const PoseReset& pose) const {
  auto request = About<v1::SetPoseRequest>(map_id);
  request.set_robot_id(robot_id);
  ToProto(pose, *request.mutable_pose());
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Fleet::SetPose, request));
  return FromProto(response.estimate());
}

absl::Status FleetClient::WatchPoses(
    const std::vector<std::string>& robot_ids, Duration period,
    const std::function<bool(const PoseChanges&)>& on_changes) const {
  v1::WatchPosesRequest request;
  request.mutable_robot_ids()->Add(robot_ids.begin(), robot_ids.end());
  request.set_period_s(std::chrono::duration<double>(period).count());
  Call call(*this, /*timed=*/false);
  const auto reader = call.fleet.WatchPoses(&call.context, request);
  bool wanted = true;
  for (v1::WatchPosesResponse response; wanted && reader->Read(&response);) {
    const auto& closed = response.closed_robot_ids();
    PoseChanges changes = {.closed_robot_ids = {closed.begin(), closed.end()}};
    for (const v1::RobotPose& pose : response.poses()) changes.poses.push_back(FromProto(pose));
    wanted = on_changes(changes);
  }
  if (!wanted) call.context.TryCancel();
  const absl::Status status = call.Check(reader->Finish());
  return wanted ? status : absl::OkStatus();
}

absl::StatusOr<std::string> FleetClient::GetRecording(const std::string& robot_id) const {
  return GetIncident("", robot_id);
}

absl::StatusOr<std::string> FleetClient::GetIncident(const std::string& incident_id,
                                                     const std::string& robot_id) const {
  v1::GetRecordingRequest request;
  request.set_incident_id(incident_id);
  request.set_robot_id(robot_id);
  Call call(*this);
  const auto reader = call.fleet.GetRecording(&call.context, request);
  std::string file;
  for (v1::GetRecordingResponse response; reader->Read(&response);) file += response.data();
  RUMBO_RETURN_IF_ERROR(call.Check(reader->Finish()));
  return file;
}

absl::StatusOr<std::vector<FleetEvent>> FleetClient::ListEvents(const EventQuery& query) const {
  v1::ListEventsRequest request;
  request.set_robot_id(query.robot_id);
  for (const EventKind kind : query.kinds) request.add_kinds(ToWire<v1::EventKind>(kind));
  request.set_limit(query.limit);
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Fleet::ListEvents, request));
  std::vector<FleetEvent> events;
  for (const v1::Event& event : response.events()) events.push_back(FromProto(event));
  return events;
}

absl::StatusOr<std::uint32_t> FleetClient::Drain() const {
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Fleet::Drain, v1::DrainRequest()));
  return response.robots();
}

absl::Status FleetClient::Undrain() const {
  v1::DrainRequest request;
  request.set_undo(true);
  return Call(*this).Ask(&Fleet::Drain, request).status();
}

absl::StatusOr<MapInfo> FleetClient::PutMap(const std::string& map_id, const Map& map) const {
  return Upload(map_id, map);
}

absl::StatusOr<MapInfo> FleetClient::PutMapVersion(const std::string& map_id, const Map& map,
                                                   const VersionOptions& options,
                                                   std::optional<std::uint64_t> if_version) const {
  if (options.hold_back || if_version) RUMBO_RETURN_IF_ERROR(CheckKnowsSites());
  return Upload(map_id, map, options, if_version);
}

absl::StatusOr<MapInfo> FleetClient::PutMapByContent(const Map& map) const {
  return Upload(std::nullopt, map);
}

absl::StatusOr<MapInfo> FleetClient::Upload(const std::optional<std::string>& map_id,
                                            const Map& map, const VersionOptions& options,
                                            std::optional<std::uint64_t> if_version) const {
  Call call(*this);
  v1::PutMapResponse response;
  const auto writer = call.maps.PutMap(&call.context, &response);
  v1::PutMapRequest request;
  request.set_map_id(map_id.value_or(""));
  request.set_id_from_content(!map_id);
  *request.mutable_options() = ToMessage<v1::VersionOptions>(options);
  if (if_version) request.set_if_version(*if_version);
  SplitMap(map, [&](const v1::MapChunk& chunk) {
    *request.mutable_chunk() = chunk;
    return writer->Write(std::exchange(request, {}));
  });
  writer->WritesDone();
  RUMBO_RETURN_IF_ERROR(call.Check(writer->Finish()));
  return FromProto(response.map());
}

absl::StatusOr<MapDescription> FleetClient::DescribeMap(const std::string& map_id,
                                                        std::uint64_t version) const {
  RUMBO_ASSIGN_OR_RETURN(
      const auto response,
      Call(*this).Ask(&Maps::DescribeMap, About<v1::DescribeMapRequest>(map_id, version)));
  return MapDescription{FromProto(response.map()), response.occupied_crc32()};
}

absl::StatusOr<Map> FleetClient::GetMap(const std::string& map_id, std::uint64_t version) const {
  Call call(*this);
  const auto reader = call.maps.GetMap(&call.context, About<v1::GetMapRequest>(map_id, version));
  Map map;
  for (v1::GetMapResponse response; reader->Read(&response);) {
    RUMBO_RETURN_IF_ERROR(AppendChunk(response.chunk(), map));
  }
  RUMBO_RETURN_IF_ERROR(call.Check(reader->Finish()));
  RUMBO_RETURN_IF_ERROR(Validate(map));
  return map;
}

absl::StatusOr<std::vector<MapInfo>> FleetClient::ListMaps() const {
  Call call(*this);
  v1::ListMapsResponse response;
  RUMBO_RETURN_IF_ERROR(call.Check(call.maps.ListMaps(&call.context, {}, &response)));
  std::vector<MapInfo> maps;
  for (const v1::MapInfo& info : response.maps()) maps.push_back(FromProto(info));
  return maps;
}

absl::Status FleetClient::DeleteMap(const std::string& map_id) const {
  return Call(*this).Ask(&Maps::DeleteMap, About<v1::DeleteMapRequest>(map_id)).status();
}

absl::StatusOr<std::vector<std::uint64_t>> FleetClient::ListMapVersions(
    const std::string& map_id) const {
  RUMBO_ASSIGN_OR_RETURN(
      const auto response,
      Call(*this).Ask(&Maps::ListMapVersions, About<v1::ListMapVersionsRequest>(map_id)));
  return std::vector<std::uint64_t>(response.versions().begin(), response.versions().end());
}

absl::StatusOr<MapInfo> FleetClient::RevertMap(const std::string& map_id,
                                               std::uint64_t version) const {
  return PublishMap(map_id, version);
}

absl::Status FleetClient::DeleteMapVersion(const std::string& map_id, std::uint64_t version) const {
  return Call(*this)
      .Ask(&Maps::DeleteMapVersion, About<v1::DeleteMapVersionRequest>(map_id, version))
      .status();
}

absl::StatusOr<MapChanges> FleetClient::GetMapChanges(const std::string& map_id) const {
  RUMBO_ASSIGN_OR_RETURN(
      const auto response,
      Call(*this).Ask(&Maps::GetMapChanges, About<v1::GetMapChangesRequest>(map_id)));
  return FromMessage<MapChanges>(response);
}

absl::StatusOr<MapInfo> FleetClient::AcceptMapChanges(const std::string& map_id,
                                                      std::uint64_t version) const {
  return AcceptPlaces(map_id, {}, {}, version);
}

}  // namespace rumbo
