#include "client/bridge/slam.h"

#include <fmt/core.h>

#include "client/formats/maps/map_files.h"
#include "core/base/status_macros.h"

namespace rumbo::bridge {
namespace {

// Those of slam_toolbox's SaveMap.
constexpr const char* kSaved = "0";
constexpr const char* kNoMapYet = "1";
constexpr const char* kNotSaved = "255";

// An admin may have finished the draft, and the robot is then on that map. Waits for the server.
absl::StatusOr<DraftView> ViewOf(const Endpoint& endpoint, const PoseFrame& frame,
                                 DraftQuery query) {
  const FleetClient fleet(endpoint);
  query.map_id = frame.mapping.map_id;
  query.frame = frame.mapping.frame;
  if (!query.map_id.empty()) return fleet.GetDraft(query);
  DraftView view = {.revision = frame.map_version};
  if (query.known_revision == view.revision) return view;
  RUMBO_ASSIGN_OR_RETURN(view.map, fleet.GetMap(frame.map_id, frame.map_version));
  return view;
}

}  // namespace

// Once the pose has jumped, the old map is wrong, and so the next does not wait.
void Slam::Tick() {
  const PoseFrame frame = amcl_.session().frame();
  const auto now = std::chrono::steady_clock::now();
  const bool is_stale = frame != frame_ || epoch_ != amcl_.estimate().epoch;
  const bool is_due =
      now - asked_ > std::chrono::duration<double>(settings_.map_update_interval - 0.5);
  if (is_asking_ || frame == PoseFrame{} || !amcl_.is_active() || !(is_stale || is_due)) return;
  is_asking_ = true;
  asked_ = now;
  epoch_ = amcl_.estimate().epoch;
  port_.InBackground(
      [endpoint = uplink_.endpoint(), frame, known = frame == frame_ ? revision_ : 0] {
        return ViewOf(endpoint, frame, {.known_revision = known});
      },
      [this, frame](const absl::StatusOr<DraftView>& view) { Take(frame, view); });
}

void Slam::Take(const PoseFrame& frame, const absl::StatusOr<DraftView>& view) {
  is_asking_ = false;
  if (absl::IsNotFound(view.status()))
    return;  // The session will soon hear that the draft has ended.
  if (!view.ok()) {
    problems_.Note("draft", Level::kWarn,
                   "the map is not updated: " + std::string(view.status().message()));
    return;
  }
  problems_.Mend("draft");
  if (view->frame != frame.mapping.frame || frame != amcl_.session().frame()) return;
  if (view->map.grid) grid_ = *view->map.grid;
  if (!view->map.grid && frame != frame_) return;
  frame_ = frame;
  revision_ = view->revision;
  // Also if it is the same, as map_saver may wait for the next one.
  if (view->map.grid || !frame.mapping.map_id.empty()) outputs_.Grid(grid_, amcl_.now());
}

void Slam::Call(const std::string& id, const std::string& service, const std::string& argument) {
  if (service == "save_map") {
    Save(id, argument.empty() ? "map" : argument);
  } else if (service == "dynamic_map") {
    Reply(id, outputs_.last_grid());
  } else if (!settings_.builds_map()) {
    port_.Log(Level::kWarn, fmt::format("{} does nothing in the mode localization", service));
    Reply(id, "0");
  } else if (service == "reset") {
    amcl_.ForgetDrive();
    amcl_.SetPaused(argument == "1");
    map_.StartOver();
    Reply(id, "0");
  } else {
    amcl_.SetPaused(!amcl_.session().is_paused());
    port_.Log(Level::kOk, amcl_.session().is_paused() ? "mapping is paused" : "mapping goes on");
    Reply(id, "1");
  }
}

void Slam::Save(const std::string& id, const std::string& name) {
  const PoseFrame frame = amcl_.session().frame();
  if (frame == PoseFrame{}) {
    Reply(id, kNoMapYet);
    return;
  }
  amcl_.Flush();
  port_.InBackground(
      [endpoint = uplink_.endpoint(), frame, name]() -> absl::Status {
        RUMBO_ASSIGN_OR_RETURN(const DraftView view, ViewOf(endpoint, frame, {.refined = true}));
        return formats::WriteMapAs(view.map, name + ".yaml");
      },
      [this, id, name](const absl::Status& saved) {
        port_.Log(saved.ok() ? Level::kOk : Level::kError,
                  saved.ok() ? fmt::format("the map is saved as {}.yaml", name)
                             : "the map is not saved: " + std::string(saved.message()));
        Reply(id, saved.ok() ? kSaved : kNotSaved);
      });
}

}  // namespace rumbo::bridge
