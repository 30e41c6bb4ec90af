#include "server/dashboard/dashboard.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"
#include "server/http/json.h"

namespace rumbo::server {
namespace {

constexpr int kMostScans = 40;  // Besides that of the robot selected.
constexpr std::size_t kMostScanPoints = 240;
constexpr std::size_t kMostChangedCells = 20'000;
constexpr std::uint32_t kMostLosses = 500;

Json RobotOf(const SessionInfo& session) {
  const Estimate& estimate = session.estimate;
  const auto [x, y, yaw] = estimate.map_from_robot;
  auto diagnoses = nlohmann::json::array();
  for (const auto& [sensor, fault, detail] : session.diagnoses)
    diagnoses.push_back({{"sensor", sensor}, {"fault", fault}, {"detail", detail}});
  return {{"id", session.robot_id},
          {"map", session.map_id},
          {"version", session.map_version},
          {"draft", session.mapping.map_id},
          {"frame", session.mapping.frame},
          {"status", Name(estimate.status)},
          {"connected", session.connected},
          {"idle", session.idle_s},
          {"pose", {x, y, yaw}},
          {"epoch", estimate.epoch},
          {"score", estimate.match_score},
          {"bound", {estimate.bound_m, estimate.bound_rad}},
          {"covariance", {estimate.covariance.xx, estimate.covariance.xy, estimate.covariance.yy}},
          {"dropped", session.readings_dropped},
          {"silent", session.silent_sensors},
          {"diagnoses", std::move(diagnoses)}};
}

absl::Status SendFleet(Backend& backend, const Request& request, Response& response) {
  Json robots = Json::array();
  int scans = 0;
  for (const SessionInfo& info : backend.fleet.Survey()) {
    Json& robot = robots.emplace_back(RobotOf(info));
    const auto session = backend.site.sessions.Find(info.robot_id);
    if (!session || info.map_id != request.get_param_value("map_id") ||
        info.mapping.map_id != request.get_param_value("draft") ||
        (info.robot_id != request.get_param_value("selected") && ++scans > kMostScans))
      continue;
    for (const Point2& end : session->LatestScan(kMostScanPoints))
      robot["scan"].push_back(Rounded(end));
  }
  Json maps = Json::array();
  for (const MapInfo& map : backend.site.maps.List().value_or(std::vector<MapInfo>()))
    maps.push_back({{"id", map.map_id}, {"version", map.version}});
  Json drafts = Json::array();
  for (const StoredDraft& each : backend.site.drafts.List().value_or(std::vector<StoredDraft>()))
    drafts.push_back(each.draft.map_id);
  return Send({{"robots", robots},
               {"maps", maps},
               {"drafts", drafts},
               {"storeUp", backend.site.health.seconds_down() == 0}},
              response);
}

absl::Status SendMap(Backend& backend, const Request& request, Response& response) {
  std::uint64_t version = 0;
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", request.get_param_value("map_id")));
  if (!absl::SimpleAtoi(request.get_param_value("version"), &version))
    return absl::InvalidArgumentError("version must be a number");
  RUMBO_ASSIGN_OR_RETURN(const MapVersion found,
                         backend.site.maps.Get(request.get_param_value("map_id"), version));
  const Map& map = found.prepared->map;
  Json json = {{"landmarks", Json::array()}};
  if (map.grid) json["grid"] = PictureOf(*map.grid);
  for (const auto& [id, position, radius_m, is_reflector] : map.landmarks)
    json["landmarks"].push_back({position.x, position.y, radius_m});
  return Send(json, response);
}

absl::Status SendChanges(Backend& backend, const Request& request, Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const MapUpdates::Proposal proposal,
                         backend.map_updates.Propose(request.get_param_value("map_id")));
  std::size_t total = 0;
  for (const ChangedPlace& place : proposal.places) total += place.cells.size();
  Json places = Json::array();
  for (const ChangedPlace& place : proposal.places) {
    Json points = Json::array();
    for (std::size_t i = 0; i < place.cells.size(); i += total / kMostChangedCells + 1) {
      points.push_back(Rounded(proposal.info.grid->CentreOf(place.cells[i].x, place.cells[i].y)));
    }
    places.push_back({{"appeared", place.has_appeared}, {"points", std::move(points)}});
  }
  return Send({{"version", proposal.info.version}, {"places", std::move(places)}}, response);
}

// The latest of all kinds, and further back those of robots that were lost.
absl::Status SendEvents(Backend& backend, const Request& /*request*/, Response& response) {
  Json json;
  for (const auto& [name, query] :
       {std::pair("latest", EventQuery{}), {"lost", {"", {EventKind::kLost}, kMostLosses}}}) {
    RUMBO_ASSIGN_OR_RETURN(const auto events, backend.site.events.List(query));
    Json& list = json[name] = Json::array();
    for (const FleetEvent& event : events) {
      list.push_back({{"kind", Name(event.kind)},
                      {"time", event.unix_s},
                      {"robot", event.robot_id},
                      {"map", event.map_id},
                      {"caller", event.caller},
                      {"detail", event.detail}});
      if (event.pose) list.back()["place"] = {event.pose->x, event.pose->y};
    }
  }
  return Send(json, response);
}

absl::Status AcceptChanges(Backend& backend, const Request& request, Response& response) {
  const Json version = BodyOf(request);
  if (!version.is_number_unsigned())
    return absl::InvalidArgumentError("the body must be the map's version, as application/json");
  RUMBO_RETURN_IF_ERROR(
      backend.map_updates
          .Accept(request.get_param_value("map_id"), version, backend.NameOf(CallerOf(request)))
          .status());
  return Send(Json::object(), response);
}

absl::Status SetPose(Backend& backend, const Request& request, Response& response) {
  const Json pose = BodyOf(request);
  if (!pose.is_array() || pose.size() != 3 || !std::ranges::all_of(pose, &Json::is_number))
    return absl::InvalidArgumentError("the body must be [x, y, yaw], as application/json");
  RUMBO_RETURN_IF_ERROR(backend.fleet
                            .SetPose(request.get_param_value("robot_id"),
                                     {{pose[0], pose[1], pose[2]}},
                                     backend.NameOf(CallerOf(request)))
                            .status());
  return Send(Json::object(), response);
}

}  // namespace

void AddDashboard(httplib::Server& server, Backend& backend) {
  const std::map<std::string, std::string> types = {
      {"html", "text/html"}, {"css", "text/css"}, {"js", "text/javascript"}};
  // The page holds no data, and must load before it can ask for a token.
  for (const auto& [name, content] : PageFiles()) {
    server.Get(name == "index.html" ? "/" : "/dashboard/" + name,
               [text = content, type = types.at(name.substr(name.rfind('.') + 1))](
                   const Request&, Response& response) {
                 response.set_content(text.data(), text.size(), type + "; charset=utf-8");
               });
  }
  AddDraftRoutes(server, backend);
  server.Get("/dashboard/fleet",
             Guarded(backend, Need::kRead, std::bind_front(SendFleet, std::ref(backend))));
  server.Get("/dashboard/map",
             Guarded(backend, Need::kRead, std::bind_front(SendMap, std::ref(backend))));
  server.Get("/dashboard/changes",
             Guarded(backend, Need::kRead, std::bind_front(SendChanges, std::ref(backend))));
  server.Get("/dashboard/events",
             Guarded(backend, Need::kRead, std::bind_front(SendEvents, std::ref(backend))));
  server.Post("/dashboard/accept",
              Guarded(backend, Need::kWrite, std::bind_front(AcceptChanges, std::ref(backend))));
  server.Post("/dashboard/pose",
              Guarded(backend, Need::kWrite, std::bind_front(SetPose, std::ref(backend)),
                      /*of_robot=*/true));
}

}  // namespace rumbo::server
