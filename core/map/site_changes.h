#pragma once

#include <span>
#include <vector>

#include "core/map/wall_lifetimes.h"

namespace rumbo {

struct ChangeProposal;

// What the fleet has seen of one map's changes, through all its versions.
struct SiteChanges {
  // Takes in the beams of a period. A change lasts once it has been seen for `least_age_s`. One
  // that lies wholly around one of the `robots` is probably that robot.
  void Add(const BeamTally& tally, const Map& map, std::uint32_t now_s, double least_age_s,
           std::span<const Point2> robots);
  // Before anything else, if the map has had a new version.
  void CarryTo(const Map& map);
  // Returns false if no place has that id.
  bool Dismiss(const ChangeProposal& proposal, std::uint64_t id);

  int width = 0;  // Of the grid.
  int height = 0;
  ChangeEvidence evidence;
  WallLifetimes lifetimes;
};

// What could be made of those now. The map has a grid.
struct ChangeProposal {
  ChangeProposal(const SiteChanges& changes, const Map& map, std::uint32_t now_s,
                 double least_age_s, std::span<const Point2> robots);

  // A place's id is that of any of its cells, so it outlasts the place's growing.
  std::uint64_t IdOf(const ChangedPlace& place) const;
  const ChangedPlace* Find(std::uint64_t id) const;
  // Whether it is small, and not one of so many that the site has been rebuilt.
  bool IsSafe(const ChangedPlace& place) const;

  GridGeometry grid;
  std::vector<CellChange> lasting;   // With those that were dismissed, and new floor.
  std::vector<ChangedPlace> places;  // The largest first.
  std::vector<Polygon> restless;
  bool is_upheaval = false;
};

// The map with some of the proposal's places drawn, and its walls weighed anew. With `adds_floor`,
// also the ground that was found to be free.
Map Accepted(Map map, const ChangeProposal& proposal, std::span<const ChangedPlace* const> places,
             bool adds_floor, const WallLifetimes& lifetimes, std::uint32_t now_s);

}  // namespace rumbo
