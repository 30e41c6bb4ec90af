#pragma once

#include <cstdint>

#include "sim/scenario.h"

namespace rumbo::sim {

// A hall of 44 m by 29 m with eight aisles that look exactly alike, and a lidar that reaches 8 m.
// Only what stands along the outer walls tells them apart. The robot starts in an aisle that the
// seed picks, and circles the row of shelves beside it.
Scenario IdenticalAisles(DriveType drive, std::uint64_t seed);

// The same world with every fifth shelf shifted by 0.2 to 0.6 m, and a little turned.
World WithShelvesMoved(std::uint64_t seed);

}  // namespace rumbo::sim
