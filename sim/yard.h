#pragma once

#include <cstdint>

#include "sim/scenario.h"

namespace rumbo::sim {

// From one hall, across 200 m of open ground and into another. Fixes are 0.5 m off and wander
// slowly, and one in twenty is 10 m off.
Scenario Yard(DriveType drive, std::uint64_t seed);

}  // namespace rumbo::sim
