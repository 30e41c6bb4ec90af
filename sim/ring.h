#pragma once

#include <cstdint>

#include "sim/scenario.h"

namespace rumbo::sim {

// A square loop of road between scattered boxes, driven once and then 100 m further. It starts in
// the middle of a side. The robot has no gyro, and its lidar is noisy and reaches 6 m.
Scenario Ring(DriveType drive, std::uint64_t seed, double length_m = 2000);

}  // namespace rumbo::sim
