#include "server/dashboard/dashboard.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "server/dashboard/scene.h"
#include "server/http/api.h"

namespace rumbo::server {
namespace {

constexpr int kMostScans = 40;  // Besides that of the robot selected.
constexpr std::uint32_t kMostLosses = 500;
constexpr std::size_t kMostGone = 1000;

Json RobotOf(const KnownRobot& robot) {
  const SessionInfo& session = robot.info;
  const Estimate& estimate = session.estimate;
  auto diagnoses = nlohmann::json::array();
  for (const auto& [sensor, fault, detail] : session.diagnoses)
    diagnoses.push_back({{"sensor", sensor}, {"fault", fault}, {"detail", detail}});
  Json json = JsonOf(estimate);
  json.update({{"id", session.robot_id},
               {"map", session.map_id},
               {"version", session.map_version},
               {"draft", session.mapping.map_id},
               {"frame", session.mapping.frame},
               {"connected", session.connected},
               {"stale", session.stale},
               {"idle", robot.idle_s()},
               {"dropped", session.readings_dropped},
               {"silent", session.silent_sensors},
               {"diagnoses", std::move(diagnoses)}});
  return json;
}

void AddDetails(const SessionInfo& session, Json& robot) {
  Json& learned = robot["learned"] = Json::array();
  const auto add = [&learned](const std::string& name, const Uncertain& number) {
    if (number.value != 0) learned.push_back({name, number.value, number.sigma});
  };
  for (const auto& [name, field] : kLearnedFields) add(name, session.calibration.*field);
  for (const auto& [name, field] : kLearnedLidarFields) {
    for (int i = 0; const Uncertain& number : session.calibration.*field)
      add(absl::StrCat(name, "[", i++, "]"), number);
  }
  if (const auto& station = session.station) {
    const auto [x, y, yaw] = station->station_from_robot;
    robot["station"] = {{"name", station->name}, {"pose", {x, y, yaw}}};
  }
}

absl::Status SendFleet(Backend& backend, const Request& request, Response& response) {
  Json robots = Json::array();
  int scans = 0;
  std::size_t gone = 0;
  const std::shared_ptr<const KnownRobots> all = backend.fleet.All();
  for (const auto& known : *all) {
    const SessionInfo& info = known->info;
    const bool is_selected = info.robot_id == request.get_param_value("selected");
    if (!info.connected && !is_selected && ++gone > kMostGone) continue;
    Json& robot = robots.emplace_back(RobotOf(*known));
    if (is_selected) AddDetails(info, robot);
    const auto session = backend.site.sessions.Find(info.robot_id);
    const bool is_shown = info.map_id == request.get_param_value("map_id") &&
                          info.mapping.map_id == request.get_param_value("draft");
    if (session && (is_selected || (is_shown && ++scans <= kMostScans)))
      robot["scan"] = JsonOf(session->bulletin().scan());
  }
  Json maps = Json::array();
  for (const MapInfo& map : backend.site.maps.index().List().value_or(std::vector<MapInfo>()))
    maps.push_back(
        {{"id", map.map_id}, {"version", map.version}, {"digest", api::DigestText(map.digest)}});
  Json drafts = Json::array();
  for (const StoredDraft& each : backend.site.drafts.List().value_or(std::vector<StoredDraft>()))
    drafts.push_back(each.draft.map_id);
  return Send({{"robots", robots},
               {"unlisted", gone - std::min(gone, kMostGone)},
               {"maps", maps},
               {"drafts", drafts},
               {"isAdmin", backend.Authorize(CallerOf(request), Need::kWrite).ok()},
               {"storeUp", backend.site.health.seconds_down() == 0}},
              response);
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
                      {"incident", event.incident_id},
                      {"detail", event.detail}});
      if (event.pose) list.back()["place"] = {event.pose->x, event.pose->y};
    }
  }
  return Send(json, response);
}

}  // namespace

void AddDashboard(httplib::Server& server, Backend& backend) {
  const std::map<std::string, std::string> types = {
      {"html", "text/html"}, {"css", "text/css"}, {"js", "text/javascript"}};
  // The page holds no data, and must load before it can ask for a token.
  for (const auto& [name, content] : PageFiles()) {
    if (name.ends_with(".json")) continue;
    server.Get(name == "index.html" ? "/" : "/dashboard/" + name,
               [text = content, type = types.at(name.substr(name.rfind('.') + 1))](
                   const Request&, Response& response) {
                 response.set_content(text.data(), text.size(), type + "; charset=utf-8");
               });
  }
  AddDraftRoutes(server, backend);
  AddSiteRoutes(server, backend);
  server.Get("/dashboard/fleet", Guarded(backend, Need::kRead, SendFleet));
  server.Get("/dashboard/events", Guarded(backend, Need::kRead, SendEvents));
  server.Get("/dashboard/incident", Guarded(backend, Need::kRead, SendIncident));
  for (const auto& [path, route] :
       {std::pair("/dashboard/pose", &api::SetPose), {"/dashboard/move", &api::MoveRobot}}) {
    const auto with_id = [act = route](Backend& served, const Request& request,
                                       Response& response) {
      return act(served, request.get_param_value("robot_id"), request, response);
    };
    server.Post(path, Guarded(backend, Need::kWrite, with_id, OfRobot::kInQuery));
  }
}

}  // namespace rumbo::server
