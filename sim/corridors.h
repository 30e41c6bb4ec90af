#pragma once

#include <cstdint>

#include "sim/scenario.h"

namespace rumbo::sim {

// Four furnished rooms, joined in a ring by bare corridors of 24 m and 12 m. The robot has no gyro,
// and its lidar reaches 5 m, so in a corridor nothing but the wheels tells how far it has come.
Scenario Corridors(DriveType drive, std::uint64_t seed);

}  // namespace rumbo::sim
