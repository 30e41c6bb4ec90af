#include "server/sessions/map_follower.h"

#include "core/map/map_frames.h"
#include "server/sessions/map_uploads.h"
#include "server/sessions/worker_pool.h"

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
  std::vector<std::pair<std::shared_ptr<Session>, Session::OnMap>> sessions;
  for (const std::shared_ptr<Session>& session : site_.sessions.List())
    sessions.emplace_back(session, session->on_map());
  Latest latest;
  for (const auto& [session, on_map] : sessions) Offer(*session, on_map, latest);
}

void MapFollower::CatchUp(Session& session) {
  Latest latest;
  Offer(session, session.on_map(), latest);
}

// The latest may have a lower number, or the same, if the store was restored or lost its data.
void MapFollower::Offer(Session& session, const Session::OnMap& on_map, Latest& latest) {
  const auto& [map, follows_latest, offered] = on_map;
  const std::string& map_id = map.info.map_id;
  if (!follows_latest || !map.prepared || IsContentId(map_id)) return;
  if (!latest.contains(map_id)) latest.emplace(map_id, site_.maps.Get(map_id, 0, [] {}));
  const absl::StatusOr<MapVersion>& newest = latest.at(map_id);
  if (newest.ok() && !newest->IsSame(map) && !newest->IsSame(offered))
    session.Offer({map.prepared, *newest, FrameChangeOf(map, *newest)});
}

std::optional<Pose2> MapFollower::FrameChangeOf(const MapVersion& from, const MapVersion& to) {
  std::unique_lock lock(mutex_);
  known_.remove_if(
      [](const KnownChange& known) { return known.from.expired() || known.to.expired(); });
  for (const KnownChange& known : known_) {
    if (known.from.lock() == from.prepared && known.to.lock() == to.prepared)
      return known.new_from_old;
  }
  lock.unlock();
  const std::optional<Pose2> new_from_old = FrameChange(*from.prepared, *to.prepared);
  lock.lock();
  known_.push_back({from.prepared, to.prepared, new_from_old});
  return new_from_old;
}

}  // namespace rumbo::server
