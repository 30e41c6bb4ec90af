#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

TEST(World, CastsAgainstWallsPolesAndPeople) {
  sim::World world = {.poles = {{{0, 2}, 0.5}}, .walkers = {{{{-3, -4}, {-3, 4}}}}};
  world.AddBox({}, 10, 10);
  EXPECT_NEAR(world.Cast({1, 0, 0}), 4, 1e-12);
  EXPECT_NEAR(world.Cast({0, 0, kPi / 2}), 1.5, 1e-12);
  EXPECT_NEAR(world.Around({}, 20, 0).Cast({0, 0, kPi}), 5, 1e-12);
  EXPECT_NEAR(world.Around({}, 20, 4).Cast({0, 0, kPi}), 2.82, 1e-12);
}

TEST(Simulator, TheSeedDecidesEverything) {
  const Recording recording = Record(ShortDrive(1));
  EXPECT_TRUE(recording.readings == Record(ShortDrive(1)).readings);
  EXPECT_FALSE(recording.readings == Record(ShortDrive(1, DriveType::kDifferential, 2)).readings);
}

TEST(Simulator, LargerWheelsCarryTheRobotFurtherThanItsWholeTicksSay) {
  sim::Hardware hardware = {
      .drive = {.wheel_radius_m = {0.1}, .ticks_per_revolution = 100, .track_m = 0.4}};
  hardware.described = {.drive = hardware.drive, .lidars = {}};
  hardware.drive.wheel_radius_m = {0.11};
  hardware.drive.wheel_variance_m2_per_m = hardware.drive.sideways_variance_m2_per_m = 0;
  sim::Simulator simulator({}, hardware, {}, 0);
  std::vector<Reading> last;
  for (int i = 0; i < 1000; ++i) last = simulator.Step({1, 0, 0});
  const double ticks = std::get<Encoders>(last.back().data).ticks[0];
  EXPECT_EQ(ticks, std::floor(ticks));
  EXPECT_NEAR(simulator.truth().pose.x, ticks / 100 * 2 * kPi * 0.11, 0.007);
  EXPECT_NEAR(simulator.truth().pose.x, 1.1 * 9.5, 0.02);
}

}  // namespace
}  // namespace rumbo::test
