#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "server/site.h"

namespace rumbo::server {

// Offers each new version of a map to the sessions that follow the latest, or that try it. It looks
// for them in the store, on a thread of its own, which also tends the sessions that are idle, and
// drops the maps that are out of use. Thread-safe.
class MapFollower {
 public:
  explicit MapFollower(Site& site);

  // For a session that has just been opened. Its robot may have moved to the latest version since
  // the checkpoint, and must not be taken back.
  void CatchUp(Session& session);

 private:
  struct Newest {
    absl::StatusOr<MapVersion> latest;
    Trial trial;
    absl::StatusOr<MapVersion> tried;
  };
  using Known = std::map<std::string, Newest>;  // By the map's id.

  void Round();
  // Returns false if the session must stay behind.
  bool Offer(Session& session, const OnMap& on_map, Known& known);
  const absl::StatusOr<MapVersion>& WantedBy(const std::string& robot_id, const std::string& map_id,
                                             Known& known);

  Site& site_;
  std::jthread thread_;
};

}  // namespace rumbo::server
