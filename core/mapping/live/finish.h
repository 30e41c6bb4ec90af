#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/mapping/live/stretch.h"
#include "core/mapping/mapper.h"

namespace rumbo::mapping {

struct Finished {
  // Of a drive that could not be tied to the rest, or a part of one.
  struct LeftOut {
    std::string robot_id;
    double travelled_m;
  };

  MappingResult result;
  std::map<std::string, Pose2> map_from_own;  // For each drive whose end is on the map.
  std::vector<LeftOut> left_out;
};

// Gives the stretches of a live map, in any order, to the mapper. `base` may be null.
absl::StatusOr<Finished> Finish(std::vector<Stretch> stretches, const PreparedMap* base,
                                double resolution_m);

}  // namespace rumbo::mapping
