// What the page needs to show a map, and to commission it.

#include <google/protobuf/util/json_util.h>

#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"
#include "server/dashboard/dashboard.h"
#include "server/http/json.h"
#include "server/services/site_calls.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kMostCells = 20'000;

Json JsonOf(const Zone& zone) {
  Json polygon = Json::array();
  for (const auto& [x, y] : zone.polygon) polygon.push_back({x, y});
  return {{"name", zone.name},
          {"kind", kZoneKindNames.at(static_cast<std::size_t>(zone.kind))},
          {"polygon", polygon}};
}

absl::Status SendMap(Backend& backend, const Request& request, Response& response) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", request.get_param_value("map_id")));
  RUMBO_ASSIGN_OR_RETURN(const std::uint64_t version, NumberIn(request, "version"));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion found,
                         backend.site.maps.Get(request.get_param_value("map_id"), version));
  const Map& map = found.prepared->map;
  Json json;
  for (const char* list : {"landmarks", "zones", "stations", "weights"}) json[list] = Json::array();
  if (map.grid) json["grid"] = PictureOf(*map.grid);
  for (const auto& [id, position, radius_m, is_reflector] : map.landmarks)
    json["landmarks"].push_back({position.x, position.y, radius_m});
  for (const Zone& zone : map.zones) json["zones"].push_back(JsonOf(zone));
  for (const auto& [name, pose, view] : map.stations)
    json["stations"].push_back(
        {{"name", name}, {"pose", {pose.x, pose.y, pose.yaw}}, {"surfaces", view.size()}});
  for (std::size_t i = 0; i < map.weights.size(); i += map.weights.size() / kMostCells + 1) {
    const auto [row, column] = std::div(static_cast<int>(map.weights[i].cell), map.grid->width);
    json["weights"]
        .emplace_back(Rounded(map.grid->CentreOf(column, row)))
        .push_back(map.weights[i].percent);
  }
  return Send(json, response);
}

absl::Status SendChanges(Backend& backend, const Request& request, Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const MapUpdates::Proposal proposal,
                         backend.map_updates.Propose(request.get_param_value("map_id")));
  const MapChanges& listed = proposal.listed;
  std::size_t total = 0;
  for (const MapChanges::Place& place : listed.places) total += place.cells;
  Json places = Json::array();
  for (const MapChanges::Place& place : listed.places) {
    const std::vector<CellChange>& cells = proposal.places[places.size()].cells;
    Json points = Json::array();
    for (std::size_t i = 0; i < cells.size(); i += total / kMostCells + 1)
      points.push_back(Rounded(listed.info.grid->CentreOf(cells[i].x, cells[i].y)));
    places.push_back({{"id", place.id},
                      {"appeared", place.has_appeared},
                      {"safe", place.is_safe},
                      {"centre", Rounded(place.centre)},
                      {"points", std::move(points)}});
  }
  Json zones = Json::array();
  for (const Zone& zone : listed.proposed_zones) zones.push_back(JsonOf(zone));
  return Send({{"version", listed.info.version},
               {"gathering", listed.is_gathering},
               {"places", std::move(places)},
               {"zones", std::move(zones)}},
              response);
}

// The page makes the API's own calls, with their messages as JSON.
template <typename In, typename Out>
void AddCall(httplib::Server& server, Backend& backend, Need need) {
  const auto route = [](Backend& served, const Request& request, Response& response) {
    namespace util = google::protobuf::util;
    In in;
    if (!IsJson(request) || !util::JsonStringToMessage(request.body, &in).ok())
      return absl::InvalidArgumentError("the body must be the call's request, as application/json");
    Out out;
    RUMBO_RETURN_IF_ERROR(Handle(served, served.NameOf(CallerOf(request)), in, out));
    std::string json;
    if (!util::MessageToJsonString(out, &json).ok())
      return absl::InternalError("the answer has no JSON form");
    response.set_content(json, "application/json; charset=utf-8");
    return absl::OkStatus();
  };
  server.Post("/dashboard/" + In::descriptor()->name(), Guarded(backend, need, route));
}

}  // namespace

void AddSiteRoutes(httplib::Server& server, Backend& backend) {
  server.Get("/dashboard/map", Guarded(backend, Need::kRead, SendMap));
  server.Get("/dashboard/changes", Guarded(backend, Need::kRead, SendChanges));
  AddCall<v1::ListMapVersionsRequest, v1::ListMapVersionsResponse>(server, backend, Need::kRead);
  AddCall<v1::CompareMapsRequest, v1::CompareMapsResponse>(server, backend, Need::kRead);
  AddCall<v1::RehearseMapRequest, v1::RehearseMapResponse>(server, backend, Need::kRead);
  AddCall<v1::GetMapPolicyRequest, v1::GetMapPolicyResponse>(server, backend, Need::kRead);
  AddCall<v1::GetMapQualityRequest, v1::GetMapQualityResponse>(server, backend, Need::kRead);
  AddCall<v1::GetAcceptanceReportRequest, v1::GetAcceptanceReportResponse>(server, backend,
                                                                           Need::kRead);
  AddCall<v1::RevertMapRequest, v1::RevertMapResponse>(server, backend, Need::kWrite);
  AddCall<v1::AcceptMapChangesRequest, v1::AcceptMapChangesResponse>(server, backend, Need::kWrite);
  AddCall<v1::DismissMapChangesRequest, v1::DismissMapChangesResponse>(server, backend,
                                                                       Need::kWrite);
  AddCall<v1::EditMapRequest, v1::EditMapResponse>(server, backend, Need::kWrite);
  AddCall<v1::TeachStationRequest, v1::TeachStationResponse>(server, backend, Need::kWrite);
  AddCall<v1::SetMapPolicyRequest, v1::SetMapPolicyResponse>(server, backend, Need::kWrite);
  AddCall<v1::ResetSurveyRequest, v1::ResetSurveyResponse>(server, backend, Need::kWrite);
}

}  // namespace rumbo::server
