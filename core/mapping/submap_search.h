#pragma once

#include <span>
#include <vector>

#include "core/mapping/submap.h"
#include "core/search/candidates.h"
#include "core/search/search_tables.h"

namespace rumbo::mapping {

struct PlacedSubmap {
  const Submap* submap;
  Pose2 pose;
};

// Two submaps whose middles are this close see much the same.
double OverlapRadius(const Submap& submap);

// Tables in which the submaps' points are walls, with room for a robot near their paths.
SearchTables TablesOf(std::span<const PlacedSubmap> submaps);

// The poses in a region from which a submap fits about as well as from any, best first. None if
// there are too many to tell apart, or if the best leaves over `most_cost` of it off the walls.
std::vector<Pose2> SearchFor(const Submap& query, const SearchTables& tables, const Region& region,
                             double most_cost, double margin = Candidates().margin);

}  // namespace rumbo::mapping
