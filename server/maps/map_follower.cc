#include "server/maps/map_follower.h"

#include <algorithm>

#include "server/maps/map_uploads.h"
#include "server/worker_pool.h"

namespace rumbo::server {
namespace {

constexpr double kPeriodS = 1;

}  // namespace

MapFollower::MapFollower(Site& site)
    : site_(site), thread_([this](const std::stop_token& stop) {
        NameThisThread("rumbo-maps", /*niceness=*/10);
        while (SleepUnlessStopped(stop, kPeriodS)) {
          Round();
          // While the store is down, a map could not be loaded again.
          const double idle_s =
              site_.health.seconds_down() > 0 ? HUGE_VAL : site_.options.map_idle_s;
          site_.metrics.SetMapsMemory(site_.maps.memory().DropUnused(idle_s));
        }
      }) {}

// The store is asked after the sessions, or one that has just opened could be offered an older
// version.
void MapFollower::Round() {
  std::vector<std::pair<std::shared_ptr<Session>, OnMap>> sessions;
  for (const std::shared_ptr<Session>& session : site_.sessions.List())
    sessions.emplace_back(session, session->on_map());
  Known known;
  std::size_t behind = 0;
  for (const auto& [session, on_map] : sessions) {
    behind += Offer(*session, on_map, known) ? 0 : 1;
    session->Tend();
  }
  site_.metrics.SetSessionsBehind(behind);
  site_.maps.index().SaveUnsaved();
}

void MapFollower::CatchUp(Session& session) {
  Known known;
  Offer(session, session.on_map(), known);
}

const absl::StatusOr<MapVersion>& MapFollower::WantedBy(const std::string& robot_id,
                                                        const std::string& map_id, Known& known) {
  const auto [entry, is_new] = known.try_emplace(map_id);
  auto& [latest, trial, tried] = entry->second;
  if (is_new) latest = site_.maps.Get(map_id, 0, [] {});
  if (is_new && latest.ok()) {
    const absl::StatusOr<MapPolicy> policy = site_.policies.Get(map_id, latest->info.version);
    if (policy.ok()) trial = *policy->trial;
    if (trial.version != 0) tried = site_.maps.Get(map_id, trial.version, [] {});
  }
  const bool tries = std::ranges::count(trial.robot_ids, robot_id) > 0;
  return tries && !absl::IsNotFound(tried.status()) ? tried : latest;
}

// The latest may have a lower number, or the same, if the store was restored or lost its data.
bool MapFollower::Offer(Session& session, const OnMap& on_map, Known& known) {
  for (const std::string& map_id : on_map.floor_map_ids) {
    if (const auto& floor = WantedBy(session.robot_id(), map_id, known); floor.ok())
      session.mailbox().PutFloor(*floor);
  }
  const MapVersion& map = on_map.map;
  if (!on_map.follows_latest || !map.prepared || IsContentId(map.info.map_id)) return true;
  const absl::StatusOr<MapVersion>& wanted = WantedBy(session.robot_id(), map.info.map_id, known);
  const bool is_behind =
      absl::IsResourceExhausted(wanted.status()) || absl::IsDataLoss(wanted.status());
  // One that failed is loaded again in each round.
  if (IsMapLoading(wanted.status())) return !session.mailbox().is_behind();
  session.mailbox().SetBehind(is_behind ? std::string(wanted.status().message()) : "");
  if (!wanted.ok()) return !is_behind;
  if (wanted->IsSame(map)) {
    if (on_map.offered.prepared) session.mailbox().Put(std::optional<MapOffer>());
  } else if (!wanted->IsSame(on_map.offered) || on_map.offered_from != map.prepared) {
    session.mailbox().Put(MapOffer{map.prepared, *wanted, site_.maps.FrameChangeOf(map, *wanted)});
  }
  return true;
}

}  // namespace rumbo::server
