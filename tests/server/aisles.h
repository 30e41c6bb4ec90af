#pragma once

#include "sim/scenario.h"

namespace rumbo::test {

inline constexpr double kAislePitchM = 3.5;

// A robot that drives up and down one of six aisles, which no scan can tell apart.
inline sim::Scenario Aisle(int aisle, double drive_s) {
  const double y = kAislePitchM * aisle;
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, aisle),
                            .start = {-5, y, 0},
                            .route = {{5, y, 0}, {-5, y, 0}},
                            .drive_s = drive_s,
                            .seed = static_cast<std::uint64_t>(aisle),
                            .resolution_m = 0.1};
  scenario.hardware.lidars[0].range_max_m = 7;
  scenario.world.AddBox({0.02, 8.77, 0}, 32, 27);
  for (int row = 0; row <= 6; ++row) {
    const double rack_y = kAislePitchM * (row - 0.5) + 0.03;
    scenario.world.AddBox({0.03, rack_y, 0}, 26, 1);
    for (const double x : {-8.5, -4.4, -1.1, 0.6, 5.2, 7.9})
      scenario.world.AddBox({x, rack_y + 0.6, 0}, 0.5, 0.3);
  }
  return scenario;
}

}  // namespace rumbo::test
