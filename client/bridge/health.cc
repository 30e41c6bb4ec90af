#include "client/bridge/health.h"

#include <fmt/core.h>

namespace rumbo::bridge {

void Health::Report(Stamp ros_time, bool is_active) {
  outputs.Diagnostics(ros_time,
                      std::array{PoseEntry(), Entry::Of("setup", problems.current()),
                                 Entry::Of("notices", amcl.session().notices()), DiagnosesEntry()});
  if (!is_active) return;
  const std::vector<PossiblePlace>& places = amcl.session().info().possible_places;
  if (std::exchange(has_shown_places, !places.empty()) || has_shown_places)
    outputs.Places(amcl.now(), places);

  // It is repeated, as Nav2 fills the log meanwhile.
  constexpr int kFirstTick = 3;
  constexpr int kTicksBetween = 15;
  if (!HasPose(amcl.status())) {
    if (++ticks_with_no_pose % kTicksBetween == kFirstTick)
      port.Log(Level::kWarn, "the robot has no pose, so map to odom is not published: " + Advice());
  } else if (std::exchange(ticks_with_no_pose, 0) >= kFirstTick) {
    port.Log(Level::kOk, "the robot has a pose now");
  }
}

std::string Health::Awaited() const {
  if (!map.is_known()) return "a map";
  if (!map.on_server()) return "the server";
  return amcl.now() == 0 ? "a scan" : "";
}

std::string Health::Advice() const {
  using formats::Quoted;
  const Entry setup = Entry::Of("setup", problems.current());
  if (!map.is_known()) {
    return settings.use_map_topic
               ? fmt::format("no map has come on {}. Start the map server",
                             Quoted(settings.map_topic))
               : "nothing offers the service static_map. Start map_server, or set use_map_topic";
  }
  const bool has_estimates =
      map.on_server() && amcl.estimate().stamp > std::max<Stamp>(amcl.now() - kSecond, 0);
  if (setup.level != Level::kOk && !has_estimates) return setup.message;
  if (amcl.now() == 0)
    return fmt::format("no scan has come on {}. Check scan_topic", Quoted(settings.scan_topic));
  if (!has_estimates) return "the server has not answered yet";
  const std::size_t places = amcl.session().info().possible_places.size();
  std::string cause = amcl.status() == TrackingStatus::kLost || amcl.is_on_trial()
                          ? "its scans contradict the pose that it had or was given, and "
                          : "";
  cause += places > 1 ? fmt::format("{} places fit its scans, which are shown on {}", places,
                                    outputs.places_topic())
                      : "the map is being searched";
  return cause +
         ". Give its pose on initialpose, as RViz does, or drive it by hand for a few metres";
}

Entry Health::PoseEntry() const {
  const TrackingStatus status = amcl.status();
  const std::string awaited = Awaited();
  Entry entry = {"pose",
                 status == TrackingStatus::kTracking ? Level::kOk
                 : status == TrackingStatus::kLost   ? Level::kError
                                                     : Level::kWarn,
                 Name(status) + (awaited.empty() ? "" : ": waiting for " + awaited),
                 {{"robot_id", settings.robot_id},
                  {"server", uplink.endpoint().address},
                  {"map_id", map.on_server() ? map.on_server()->map_id : ""},
                  {"map_version", std::to_string(map.on_server() ? map.on_server()->version : 0)}}};
  if (!HasPose(status)) {
    entry.values["advice"] = Advice();
    return entry;
  }
  const Estimate& estimate = amcl.estimate();
  const Covariance3& c = estimate.covariance;
  const Estimate bounded = status == estimate.status ? estimate : Estimate();
  entry.values.insert({{"position_sigma_m", fmt::format("{:.3f}", std::sqrt(std::max(c.xx, c.yy)))},
                       {"heading_sigma_rad", fmt::format("{:.4f}", std::sqrt(c.yawyaw))},
                       {"bound_m", fmt::format("{:.3f}", bounded.bound_m)},
                       {"bound_rad", fmt::format("{:.4f}", bounded.bound_rad)},
                       {"match_score", fmt::format("{:.2f}", estimate.match_score)}});
  return entry;
}

Entry Health::DiagnosesEntry() const {
  ProblemList found;
  const auto add = [&](const std::string& name, const std::string& text) {
    found[sensors.InRosTerms(name)] = {Level::kWarn, sensors.InRosTerms(text)};
  };
  const SessionInfo& info = amcl.session().info();
  for (const auto& [sensor, fault, detail] : info.diagnoses)
    add(fmt::format("{} {}", sensor, fault), detail);
  for (const std::string& sensor : info.silent_sensors)
    add(sensor + " silent", sensor + ": silent for 3 s");
  return Entry::Of("diagnoses", found);
}

}  // namespace rumbo::bridge
