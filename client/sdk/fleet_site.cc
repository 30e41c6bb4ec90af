// The calls with which a site is commissioned.

#include "client/sdk/fleet_call.h"

namespace rumbo {

using Sites = v1::SiteService::Stub;

absl::Status FleetClient::CheckKnowsSites() const {
  if (!absl::IsUnimplemented(GetMapPolicy("").status())) return absl::OkStatus();
  return absl::UnimplementedError(
      "the server is too old to hold a version back, or to choose among changes");
}

absl::StatusOr<std::vector<MapInfo>> FleetClient::GetMapHistory(const std::string& map_id) const {
  RUMBO_ASSIGN_OR_RETURN(
      const auto response,
      Call(*this).Ask(&Maps::ListMapVersions, About<v1::ListMapVersionsRequest>(map_id)));
  std::vector<MapInfo> infos;
  infos.reserve(response.versions_size());
  for (int i = 0; i < response.versions_size(); ++i)
    infos.push_back(i < response.infos_size() ? FromProto(response.infos(i))
                                              : MapInfo{map_id, response.versions(i)});
  return infos;
}

absl::StatusOr<MapInfo> FleetClient::PublishMap(const std::string& map_id, std::uint64_t version,
                                                const std::string& note) const {
  auto request = About<v1::RevertMapRequest>(map_id, version);
  request.set_note(note);
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Maps::RevertMap, request));
  return FromProto(response.map());
}

absl::StatusOr<MapInfo> FleetClient::AcceptPlaces(const std::string& map_id,
                                                  const std::vector<std::uint64_t>& place_ids,
                                                  const VersionOptions& options,
                                                  std::uint64_t version) const {
  if (options.hold_back || !place_ids.empty()) RUMBO_RETURN_IF_ERROR(CheckKnowsSites());
  auto request = About<v1::AcceptMapChangesRequest>(map_id, version);
  request.mutable_place_ids()->Add(place_ids.begin(), place_ids.end());
  *request.mutable_options() = ToMessage<v1::VersionOptions>(options);
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Maps::AcceptMapChanges, request));
  return FromProto(response.map());
}

absl::Status FleetClient::DismissPlaces(const std::string& map_id,
                                        const std::vector<std::uint64_t>& place_ids) const {
  auto request = About<v1::DismissMapChangesRequest>(map_id);
  request.mutable_place_ids()->Add(place_ids.begin(), place_ids.end());
  return Call(*this).Ask(&Sites::DismissMapChanges, request).status();
}

absl::StatusOr<MapInfo> FleetClient::EditMap(const MapEdits& edits) const {
  RUMBO_ASSIGN_OR_RETURN(const auto response,
                         Call(*this).Ask(&Sites::EditMap, ToMessage<v1::EditMapRequest>(edits)));
  return FromProto(response.map());
}

absl::StatusOr<TaughtStation> FleetClient::TeachStation(const StationLesson& lesson) const {
  RUMBO_ASSIGN_OR_RETURN(
      auto response,
      Call(*this).Ask(&Sites::TeachStation, ToMessage<v1::TeachStationRequest>(lesson)));
  return FromMessage<TaughtStation>(std::move(response));
}

absl::StatusOr<MapComparison> FleetClient::CompareMaps(const std::string& map_id,
                                                       std::uint64_t version,
                                                       std::uint64_t old_version) const {
  auto request = About<v1::CompareMapsRequest>(map_id, version);
  request.set_old_version(old_version);
  RUMBO_ASSIGN_OR_RETURN(auto response, Call(*this).Ask(&Sites::CompareMaps, request));
  return FromMessage<MapComparison>(std::move(response));
}

absl::StatusOr<Rehearsal> FleetClient::RehearseMap(const std::string& map_id,
                                                   std::uint64_t version) const {
  RUMBO_ASSIGN_OR_RETURN(
      const auto response,
      Call(*this).Ask(&Sites::RehearseMap, About<v1::RehearseMapRequest>(map_id, version)));
  return FromMessage<Rehearsal>(response.rehearsal());
}

absl::StatusOr<MapPolicy> FleetClient::GetMapPolicy(const std::string& map_id) const {
  RUMBO_ASSIGN_OR_RETURN(
      const auto response,
      Call(*this).Ask(&Sites::GetMapPolicy, About<v1::GetMapPolicyRequest>(map_id)));
  return FromMessage<MapPolicy>(response.policy());
}

absl::StatusOr<MapPolicy> FleetClient::SetMapPolicy(const std::string& map_id,
                                                    const MapPolicy& change) const {
  auto request = About<v1::SetMapPolicyRequest>(map_id);
  *request.mutable_policy() = ToMessage<v1::MapPolicy>(change);
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Sites::SetMapPolicy, request));
  return FromMessage<MapPolicy>(response.policy());
}

absl::StatusOr<MapQuality> FleetClient::GetMapQuality(const std::string& map_id,
                                                      std::uint64_t version,
                                                      const LidarKind& lidar) const {
  auto request = About<v1::GetMapQualityRequest>(map_id, version);
  *request.mutable_lidar() = ToMessage<v1::LidarKind>(lidar);
  RUMBO_ASSIGN_OR_RETURN(auto response, Call(*this).Ask(&Sites::GetMapQuality, request));
  return FromMessage<MapQuality>(std::move(response));
}

absl::StatusOr<std::string> FleetClient::GetAcceptanceReport(const AcceptanceQuery& query) const {
  RUMBO_ASSIGN_OR_RETURN(const auto response,
                         Call(*this).Ask(&Sites::GetAcceptanceReport,
                                         ToMessage<v1::GetAcceptanceReportRequest>(query)));
  return response.html();
}

absl::Status FleetClient::ResetSurvey(const std::string& map_id) const {
  return Call(*this).Ask(&Sites::ResetSurvey, About<v1::ResetSurveyRequest>(map_id)).status();
}

}  // namespace rumbo
