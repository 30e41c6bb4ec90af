#pragma once

#include <cstdint>

#include "core/sim/scenario.h"

namespace rumbo::sim {

// A hall of 28 m by 18 m with shelves, columns, pallets and people, and a robot that circles one
// row of shelves. `site_seed` shifts every wall by a few centimetres, so that none lines up with a
// map's cells; an odd one also turns the whole building. `robot_seed` picks the row, the robot's
// faults and its noise.
Scenario Warehouse(DriveType drive, std::uint64_t site_seed, std::uint64_t robot_seed);

}  // namespace rumbo::sim
