#include "sim/yard.h"

namespace rumbo::sim {
namespace {

// In the frame of `door`, the hall lies along +x.
void AddHall(const Pose2& door, Random& random, World& world) {
  const std::vector<Point2> corners = {{0, 2}, {0, 7}, {20, 7}, {20, -6}, {0, -6}, {0, -2}};
  for (std::size_t i = 1; i < corners.size(); ++i)
    world.walls.push_back({door * corners[i - 1], door * corners[i]});
  for (int i = 0; i < 6; ++i) {
    const Pose2 place = {2.5 + 3 * i, i % 2 == 0 ? 4.2 : -3.8, random.Uniform(0, kPi)};
    world.AddBox(door * place, random.Uniform(1, 2), 0.8);
  }
}

}  // namespace

Scenario Yard(DriveType drive, std::uint64_t seed) {
  Random random(seed);
  Scenario scenario = {.hardware = TypicalHardware(drive, seed),
                       .start = {-15, 0, 0},
                       .route = {{20, 0, 0}, {100, 12, 0}, {180, 0, 0}, {217, 0, 0}, {208, 0, 0}},
                       .top_speed_m_per_s = 1.5,
                       .drive_s = 168,
                       .seed = seed};
  AddHall({0.013, 0.021, kPi}, random, scenario.world);
  AddHall({200.032, -0.017, 0}, random, scenario.world);
  scenario.hardware.described.fixes = {
      {.robot_from_sensor = {-0.2, 0.1, 0}, .position_sigma_m = 0.5}};
  scenario.hardware.fixes = {{.outlier_share = 0.05}};
  return scenario;
}

}  // namespace rumbo::sim
