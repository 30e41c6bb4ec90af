#include "sim/campus.h"

namespace rumbo::sim {

Scenario Campus(DriveType drive, std::uint64_t seed) {
  constexpr int kBlocks = 31;
  constexpr double kPitchM = 8;
  const auto place = [](double index) { return (index - (kBlocks - 1) / 2.0) * kPitchM; };
  Random random(seed);
  Scenario scenario = {.hardware = TypicalHardware(drive, seed), .seed = seed};
  scenario.hardware.lidars[0].range_max_m = 20;
  scenario.world.AddBox({}, 249, 249);
  for (int row = 0; row < kBlocks; ++row) {
    for (int column = 0; column < kBlocks; ++column) {
      const double width_m = random.Uniform(1, 3.5);
      const double length_m = random.Uniform(1.5, 4.5);
      scenario.world.AddBox({place(column) + random.Uniform(-0.5, 0.5),
                             place(row) + random.Uniform(-0.5, 0.5), random.Uniform(0, kPi)},
                            length_m, width_m);
    }
  }
  const double x = place(static_cast<double>(1 + random.Bits() % (kBlocks - 2)) - 0.5);
  const double y = place(static_cast<double>(1 + random.Bits() % (kBlocks - 2)) - 0.5);
  scenario.start = {x, y, random.Uniform(-kPi, kPi)};
  scenario.route = {
      {x + kPitchM, y, 0}, {x + kPitchM, y + kPitchM, 0}, {x, y + kPitchM, 0}, {x, y, 0}};
  return scenario;
}

}  // namespace rumbo::sim
