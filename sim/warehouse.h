#pragma once

#include <cstdint>

#include "sim/scenario.h"

namespace rumbo::sim {

struct Fittings {
  // Each gap in a row of shelves has a column with a strip towards either aisle, the round columns
  // are wrapped, and the lidar reports intensities.
  bool reflectors = false;
  double shelves_moved_m = 0;  // Each in its own direction, by between half of this and all.
};

// A hall of 28 m by 18 m with shelves, columns, pallets and people, and a robot that circles one
// row of shelves. `site_seed` shifts every wall by a few centimetres, so that none lines up with a
// map's cells; an odd one also turns the whole building. `robot_seed` picks the row, the robot's
// faults and its noise.
Scenario Warehouse(DriveType drive, std::uint64_t site_seed, std::uint64_t robot_seed,
                   const Fittings& fittings = {});

}  // namespace rumbo::sim
