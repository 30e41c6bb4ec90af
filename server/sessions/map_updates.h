#pragma once

#include <map>
#include <mutex>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "core/map/change_evidence.h"
#include "server/sessions/fleet.h"
#include "server/sessions/site.h"

namespace rumbo::server {

// Gathers where robots disagree with their maps, and makes new versions of that when asked. With
// --map-updates, a thread of its own traces some of the sessions' scans. After each period it adds
// them to the evidence in the store, which all replicas share. Thread-safe.
class MapUpdates {
 public:
  MapUpdates(Site& site, Fleet& fleet);

  struct Proposal {
    MapInfo info;  // Of the version that it changes.
    Map map;
    std::vector<ChangedPlace> places;
  };
  // It has a map only if there are places.
  absl::StatusOr<Proposal> Propose(const std::string& map_id);

  // `version`, unless it is zero, must still be the latest.
  absl::StatusOr<MapInfo> Accept(const std::string& map_id, std::uint64_t version,
                                 const std::string& caller);

 private:
  struct Period;
  using Periods = std::map<std::pair<const PreparedMap*, std::uint64_t>, Period>;  // And version.

  void Run(const std::stop_token& stop);
  // Returns the bytes that the tallies take.
  std::size_t Trace(Periods& periods);
  absl::Status Save(const Period& period);

  Site& site_;
  Fleet& fleet_;
  std::mutex accept_mutex_;
  std::minstd_rand random_{std::random_device()()};
  std::jthread thread_;
};

}  // namespace rumbo::server
