#include "server/http/api.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "server/dashboard/dashboard.h"

namespace rumbo::server {
namespace api {
namespace {

Json DetailsOf(const SessionInfo& session) {
  Json json = RobotOf(KnownRobot::Of(session).Pose(), session.idle_s);
  json["possible_map_ids"] = session.possible_map_ids;
  json["diagnoses"] = Json::array();
  for (const auto& [sensor, fault, detail] : session.diagnoses)
    json["diagnoses"].push_back({{"sensor", sensor}, {"fault", fault}, {"detail", detail}});
  json["station"] = nullptr;
  if (const auto& station = session.station)
    json["station"] = {{"name", station->name},
                       {"pose", PoseOf(station->station_from_robot)},
                       {"covariance", station->covariance.entries()}};
  return json;
}

absl::Status ListRobots(Backend& backend, const Request& request, Response& response) {
  Json robots = Json::array();
  const std::shared_ptr<const KnownRobots> all = backend.fleet.All();
  for (const auto& robot : *all) {
    if (!request.has_param("map_id") || request.get_param_value("map_id") == robot->info.map_id)
      robots.push_back(RobotOf(robot->Pose(), robot->idle_s()));
  }
  return Send({{"robots", std::move(robots)}}, response);
}

absl::Status GetRobot(Backend& backend, const Request& request, Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const SessionInfo session, backend.fleet.Get(request.matches[1]));
  return Send(DetailsOf(session), response);
}

struct Placement {
  std::string map_id;
  std::optional<PoseReset> pose;
};

// A key that is misspelled would be a guard that silently does not hold.
absl::StatusOr<Placement> PlacementIn(const Request& request) {
  const Json body = BodyOf(request);
  if (!body.is_object())
    return absl::InvalidArgumentError("the body must be an object, as application/json");
  Placement placement;
  PoseReset pose;
  bool is_placed = false;
  for (const auto& [key, value] : body.items()) {
    const auto has = [&value = value](const char* name) {
      return value.contains(name) && value[name].is_number();
    };
    if (key == "map_id" && value.is_string()) {
      placement.map_id = value;
    } else if (key == "map_version" && value.is_number_unsigned()) {
      pose.map_version = value;
    } else if (key == "map_digest" && value.is_string() &&
               absl::SimpleHexAtoi(value.get<std::string>(), &pose.map_digest)) {
      continue;
    } else if (key == "station" && value.is_string() && !value.get<std::string>().empty() &&
               !std::exchange(is_placed, true)) {
      pose.station = value;
    } else if (key == "pose" && has("x_m") && has("y_m") && has("yaw_rad") &&
               !std::exchange(is_placed, true)) {
      pose.map_from_robot = {value["x_m"], value["y_m"], value["yaw_rad"]};
    } else {
      return absl::InvalidArgumentError(
          absl::StrCat("\"", key.substr(0, kMaxIdBytes),
                       "\" is unknown, or of the wrong type; give a pose with x_m, y_m and "
                       "yaw_rad, or else a station"));
    }
  }
  if (is_placed) placement.pose = pose;
  return placement;
}

absl::Status ListEvents(Backend& backend, const Request& request, Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const std::uint64_t limit, NumberIn(request, "limit"));
  EventQuery query = {request.get_param_value("robot_id"),
                      {},
                      static_cast<std::uint32_t>(std::min<std::uint64_t>(limit, UINT32_MAX))};
  for (std::size_t i = 0; i < request.get_param_value_count("kind"); ++i) {
    const auto* const found =
        std::ranges::find(kEventKindNames, request.get_param_value("kind", i));
    if (found == kEventKindNames.end())
      return absl::InvalidArgumentError("kind is none that this server knows");
    query.kinds.push_back(static_cast<EventKind>(found - kEventKindNames.begin()));
  }
  RUMBO_ASSIGN_OR_RETURN(const auto events, backend.site.events.List(std::move(query)));
  Json list = Json::array();
  for (const FleetEvent& event : events) {
    list.push_back(
        {{"kind", Name(event.kind)},
         {"unix_s", event.unix_s},
         {"robot_id", event.robot_id},
         {"map_id", event.map_id},
         {"map_version", event.map_version},
         {"pose", event.pose ? PoseOf(*event.pose) : Json()},
         {"caller", event.caller},
         {"detail", event.detail},
         {"incident_id", event.incident_id},
         {"playback_url",
          event.incident_id.empty() ? Json() : Json("/#incident=" + event.incident_id)}});
  }
  return Send({{"events", std::move(list)}}, response);
}

}  // namespace

Json PoseOf(const Pose2& pose) { return {{"x_m", pose.x}, {"y_m", pose.y}, {"yaw_rad", pose.yaw}}; }

std::string DigestText(std::uint64_t digest) {
  return absl::StrCat(absl::Hex(digest, absl::kZeroPad16));
}

Json RobotOf(const RobotPose& pose, double age_s) {
  const Estimate& estimate = pose.estimate;
  const bool is_stale = pose.stale_since_unix_s != 0;
  const bool has_pose = HasPose(estimate.status);
  const bool is_bounded = estimate.bound_m < kUnboundedM;
  return {{"robot_id", pose.robot_id},
          {"localized", !is_stale && IsLocalized(estimate)},
          {"status", Name(estimate.status)},
          {"connected", pose.gone_since_unix_s == 0},
          {"stale", is_stale},
          {"age_s", age_s},
          {"map_id", pose.map_id},
          {"map_version", pose.map_version},
          {"map_digest", DigestText(pose.map_digest)},
          {"draft_map_id", pose.mapping.map_id},
          {"pose", has_pose ? PoseOf(estimate.map_from_robot) : Json()},
          {"covariance", has_pose ? Json(estimate.covariance.entries()) : Json()},
          {"bound_m", is_bounded ? Json(estimate.bound_m) : Json()},
          {"bound_rad", is_bounded ? Json(estimate.bound_rad) : Json()},
          {"match_score", estimate.match_score},
          {"epoch", estimate.epoch},
          {"stamp_ns", std::to_string(estimate.stamp)}};
}

absl::Status SetPose(Backend& backend, const std::string& robot_id, const Request& request,
                     Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const Placement to, PlacementIn(request));
  if (!to.pose) return absl::InvalidArgumentError("give a pose or a station");
  RUMBO_ASSIGN_OR_RETURN(
      const SessionInfo session,
      backend.fleet.SetPose(robot_id, *to.pose, to.map_id, backend.NameOf(CallerOf(request))));
  return Send(DetailsOf(session), response);
}

absl::Status MoveRobot(Backend& backend, const std::string& robot_id, const Request& request,
                       Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const Placement to, PlacementIn(request));
  RUMBO_ASSIGN_OR_RETURN(
      const SessionInfo session,
      backend.fleet.Move(robot_id, to.map_id, to.pose, backend.NameOf(CallerOf(request))));
  return Send(DetailsOf(session), response);
}

}  // namespace api

void AddApi(httplib::Server& server, Backend& backend) {
  const std::string robot = "/api/v1/robots/(.{1,128})";
  const auto of_robot = [&backend](auto route) {
    const auto with_id = [route](Backend& served, const Request& request, Response& response) {
      return route(served, request.matches[1], request, response);
    };
    return Guarded(backend, Need::kWrite, with_id, OfRobot::kInPath);
  };
  server.Get("/api/v1/openapi.json", [](const Request&, Response& response) {
    response.set_content(std::string(PageFiles().at("openapi.json")),
                         "application/json; charset=utf-8");
  });
  server.Get("/api/v1/robots", Guarded(backend, Need::kRead, api::ListRobots));
  server.Get(robot, Guarded(backend, Need::kRead, api::GetRobot, OfRobot::kInPath));
  server.Put(robot + "/pose", of_robot(api::SetPose));
  server.Put(robot + "/map", of_robot(api::MoveRobot));
  server.Get("/api/v1/events", Guarded(backend, Need::kRead, api::ListEvents, OfRobot::kInQuery));
  api::AddPoseStream(server, backend);
  api::AddMapRoutes(server, backend);
}

}  // namespace rumbo::server
