#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/map/placed_scan.h"
#include "proto/stored/checkpoint.h"
#include "server/maps/map_catalog.h"

namespace rumbo::server {

// Tells which of several maps a robot is on. Each other floor has a filter of its own, which gets
// the same readings as the session's. A floor is ruled out once it has been searched, and the scans
// have fitted its best place clearly worse than another floor's.
class FloorSearch {
 public:
  struct Floor {
    MapVersion map;
    std::optional<Localizer> localizer;  // Nothing for the session's own.
    double behind = 0;
    bool is_searched = false;
  };

  // `floors` includes the session's map. Those that are among the `saved` go on from there.
  FloorSearch(const SessionConfig& config, const MapVersion& own_map, const Localizer& own,
              const std::vector<MapVersion>& floors, std::span<const stored::Floor> saved = {});

  void Add(const Reading& reading);
  // After each scan or sighting. The scan may be empty.
  void Compare(const PlacedScan& placed, const Localizer& own);

  // The only floor that is left, once the robot is TRACKING on it.
  const Floor* Winner(const Localizer& own) const;
  std::vector<std::string> possible_map_ids() const;
  // Whether all have been searched, and several fit.
  bool cannot_tell() const;

  std::vector<stored::Floor> Save() const;

 private:
  std::vector<Floor> floors_;
  std::optional<Pose2> viewed_at_;  // In the odom frame.
};

}  // namespace rumbo::server
