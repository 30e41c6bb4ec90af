#pragma once

#include <list>
#include <map>
#include <mutex>
#include <thread>

#include "server/sessions/site.h"

namespace rumbo::server {

// Offers each new version of a map to the sessions that follow the latest. It looks for them in the
// store, on a thread of its own, which also drops the maps that are out of use. Thread-safe.
class MapFollower {
 public:
  explicit MapFollower(Site& site);

  // For a session that has just been opened. Its robot may have moved to the latest version since
  // the checkpoint, and must not be taken back.
  void CatchUp(Session& session);

 private:
  struct KnownChange {
    std::weak_ptr<const PreparedMap> from;
    std::weak_ptr<const PreparedMap> to;
    std::optional<Pose2> new_from_old;
  };
  using Latest = std::map<std::string, absl::StatusOr<MapVersion>>;  // By the map's id.

  void Round();
  void Offer(Session& session, const Session::OnMap& on_map, Latest& latest);
  std::optional<Pose2> FrameChangeOf(const MapVersion& from, const MapVersion& to);

  Site& site_;
  std::mutex mutex_;
  std::list<KnownChange> known_;
  std::jthread thread_;
};

}  // namespace rumbo::server
