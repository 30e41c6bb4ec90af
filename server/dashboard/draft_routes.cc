// What the page needs of maps that are being built.

#include "core/base/status_macros.h"
#include "server/dashboard/dashboard.h"
#include "server/http/json.h"

namespace rumbo::server {
namespace {

absl::Status SendDraft(Backend& backend, const Request& request, Response& response) {
  DraftQuery query = {request.get_param_value("map_id"), request.get_param_value("frame")};
  RUMBO_ASSIGN_OR_RETURN(query.known_revision, NumberIn(request, "revision"));
  RUMBO_ASSIGN_OR_RETURN(const StoredDraft draft, backend.site.drafts.Open(query.map_id));
  RUMBO_ASSIGN_OR_RETURN(const DraftView view, backend.draft_builder.View(draft, query));
  Json json = {{"revision", view.revision},
               {"frame", view.frame},
               {"loops", view.loops},
               {"used", view.used_share},
               {"behind", view.is_behind}};
  for (const char* list : {"frames", "openLoops", "thin", "landmarks"}) json[list] = Json::array();
  for (const auto& [name, robot_ids, driven_m] : view.frames)
    json["frames"].push_back({{"name", name}, {"robots", robot_ids}, {"driven", driven_m}});
  for (const auto& [earlier, later] : view.open_loops)
    json["openLoops"].push_back(Json::array({Rounded(earlier), Rounded(later)}));
  for (const Point2& square : view.thin) json["thin"].push_back(Rounded(square));
  if (view.map.grid) json["grid"] = PictureOf(*view.map.grid);
  return Send(json, response);
}

absl::Status ChangeDraft(Backend& backend, const Request& request, Response& response) {
  const Json body = BodyOf(request);
  const std::string map_id = request.get_param_value("map_id");
  const std::string caller = backend.NameOf(CallerOf(request));
  if (body == "finish") {
    RUMBO_ASSIGN_OR_RETURN(const FinishedDraft finished,
                           backend.draft_finisher.Finish(map_id, caller));
    return Send({{"version", finished.info.version}, {"warnings", finished.warnings}}, response);
  }
  if (body == "discard") {
    RUMBO_RETURN_IF_ERROR(backend.site.drafts.Discard(map_id, caller));
    return Send(Json::object(), response);
  }
  const Json robots = body.is_object() ? body.value("robots", Json()) : Json();
  if (!robots.is_array() || !std::ranges::all_of(robots, &Json::is_string))
    return absl::InvalidArgumentError(
        R"(the body must be "finish", "discard", or {"robots": [...]}, as application/json)");
  const DraftSettings settings = {
      .map_id = map_id, .blank = body.value("blank", Json()) == true, .robot_ids = robots};
  RUMBO_RETURN_IF_ERROR(backend.site.drafts.Start(settings, caller).status());
  return Send(Json::object(), response);
}

}  // namespace

void AddDraftRoutes(httplib::Server& server, Backend& backend) {
  server.Get("/dashboard/draft", Guarded(backend, Need::kRead, SendDraft));
  server.Post("/dashboard/draft", Guarded(backend, Need::kWrite, ChangeDraft));
}

}  // namespace rumbo::server
