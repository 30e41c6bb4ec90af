#pragma once

#include <cstdint>

#include "sim/scenario.h"

namespace rumbo::sim {

// A floor of 250 m by 250 m with about a thousand blocks, no two alike, and a robot that circles
// one of them. Its lidar reaches 20 m.
Scenario Campus(DriveType drive, std::uint64_t seed);

}  // namespace rumbo::sim
