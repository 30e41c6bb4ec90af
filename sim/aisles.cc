#include "sim/aisles.h"

namespace rumbo::sim {
namespace {

constexpr int kAisleRows = 7;
constexpr int kShelvesInARow = 8;
constexpr double kAislePitchM = 3.5;

double AisleRowY(double row) { return (row - (kAisleRows - 1) / 2.0) * kAislePitchM; }

World HallOfAisles(std::uint64_t seed, bool moved) {
  Random random(seed);
  World world;
  world.AddBox({}, 44, 29);
  for (int i = 0; i < kAisleRows * kShelvesInARow; ++i) {
    const int row = i / kShelvesInARow;
    const Pose2 place = {(i % kShelvesInARow - 3.5) * 4.5, AisleRowY(row), 0};
    const double shift_m = random.Uniform(0.2, 0.6);
    const Point2 shift = Pose2{0, 0, random.Uniform(-kPi, kPi)} * Point2{shift_m, 0};
    const Pose2 elsewhere = place * Pose2{shift.x, shift.y, random.Uniform(-0.05, 0.05)};
    world.AddBox(moved && (i + seed) % 5 == 0 ? elsewhere : place, 3.5, 1);
  }
  for (int i = 0; i < 16; ++i) {
    const Pose2 place = {i % 2 == 0 ? 21.2 : -21.2, -13 + 1.65 * i + random.Uniform(-0.8, 0.8),
                         random.Uniform(-0.4, 0.4)};
    const double width_m = random.Uniform(0.6, 1.8);
    world.AddBox(place, random.Uniform(0.5, 1.1), width_m);
  }
  world.Transform({0.013, 0.021, 0});
  return world;
}

}  // namespace

Scenario IdenticalAisles(DriveType drive, std::uint64_t seed) {
  Random random(~seed);
  const double low = AisleRowY(static_cast<double>(1 + seed % (kAisleRows - 2)) - 0.5);
  const double high = low + kAislePitchM;
  Scenario scenario = {
      .world = HallOfAisles(seed, /*moved=*/false),
      .hardware = TypicalHardware(drive, seed),
      .start = {random.Uniform(-8, 8), low, 0},
      .route = {{19.3, low, 0}, {19.3, high, 0}, {-19.3, high, kPi}, {-19.3, low, 0}},
      .seed = seed};
  scenario.hardware.lidars[0].range_max_m = 8;
  return scenario;
}

World WithShelvesMoved(std::uint64_t seed) { return HallOfAisles(seed, /*moved=*/true); }

}  // namespace rumbo::sim
