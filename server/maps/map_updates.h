#pragma once

#include <map>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "core/map/site_changes.h"
#include "server/maps/map_editor.h"
#include "server/maps/surveyor.h"

namespace rumbo::server {

// Gathers where robots disagree with their maps, and makes new versions of that, when asked or as a
// map's policy allows. With --map-updates, a thread of its own traces some of the sessions' scans.
// After each period it adds them to the evidence in the store, which all replicas share.
// Thread-safe.
class MapUpdates {
 public:
  MapUpdates(Site& site, Fleet& fleet, MapEditor& editor, Surveyor& surveyor);

  struct Proposal {
    MapChanges listed;
    std::vector<ChangedPlace> places;  // One for each that is listed.
  };
  absl::StatusOr<Proposal> Propose(const std::string& map_id);

  // `version`, unless it is zero, must still be the latest. No ids stand for all places.
  absl::StatusOr<MapInfo> Accept(const std::string& map_id, std::uint64_t version,
                                 std::span<const std::uint64_t> ids, const Addition& addition);
  absl::Status Dismiss(const std::string& map_id, std::span<const std::uint64_t> ids,
                       const std::string& caller);

 private:
  struct Period;
  using Periods = std::map<const PreparedMap*, Period>;

  void Run(const std::stop_token& stop);
  // Returns the bytes that the tallies take.
  std::size_t Trace(Periods& periods);
  absl::Status Save(const Period& period);
  absl::Status AcceptByPolicy(const std::string& map_id);
  absl::Status Prune(const std::string& map_id);

  // `change` is called again if another replica has written meanwhile.
  absl::Status Update(const std::string& map_id,
                      absl::FunctionRef<absl::Status(const MapVersion&, SiteChanges&)> change);
  absl::StatusOr<SiteChanges> Load(const MapVersion& map, std::uint64_t* revision = nullptr);
  ChangeProposal ProposalOf(const SiteChanges& changes, const MapVersion& map);
  std::vector<Point2> ParkedOn(const std::string& map_id);

  Site& site_;
  Fleet& fleet_;
  MapEditor& editor_;
  Surveyor& surveyor_;
  // Only the thread uses these two.
  std::minstd_rand random_{std::random_device()()};
  std::map<std::string, double> tried_unix_s_;
  std::jthread thread_;
};

}  // namespace rumbo::server
