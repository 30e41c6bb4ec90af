#include "sim/variety.h"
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

TEST(Simulator, EachSensorHasItsOwnRatePhaseJitterAndDelay) {
  sim::Hardware hardware = sim::TypicalHardware(DriveType::kDifferential, 0);
  hardware.wheel_timing = {.rate_hz = 37, .phase = 0.25, .jitter_s = 0.002, .delay_s = 0.055};
  sim::Simulator simulator({}, hardware, {}, 0);
  std::vector<double> misses_s;
  for (int i = 0; i < 2000; ++i) {
    for (const Reading& reading : simulator.Step({})) {
      if (reading.kind() != ReadingKind::kEncoders) continue;
      const double sampled_s = 1 + (static_cast<double>(misses_s.size()) + 1.25) / 37;
      misses_s.push_back(ToSeconds(reading.stamp) - sampled_s);
      ASSERT_TRUE(Within(ToSeconds(simulator.truth().stamp) - sampled_s, 0.0549, 0.0651));
    }
  }
  EXPECT_NEAR(Summarize(misses_s).rms, 0.002, 2e-4);
}

TEST(Simulator, VariedRunsReachTheEndsOfTheirRanges) {
  std::vector<double> cells_m;
  std::vector<double> lidars;
  sim::Scenario fastest;
  for (int seed = 0; seed < 50; ++seed) {
    const sim::Scenario scenario = sim::Vary(ShortDrive(20, DriveType::kDifferential, seed));
    cells_m.push_back(scenario.resolution_m);
    lidars.push_back(static_cast<double>(scenario.hardware.described.lidars.size()));
    if (scenario.top_speed_m_per_s > fastest.top_speed_m_per_s) fastest = scenario;
  }
  EXPECT_TRUE(Summarize(cells_m).min < 0.025 && Summarize(cells_m).max > 0.17);
  EXPECT_TRUE(Summarize(lidars).min == 1 && Summarize(lidars).max == 3);
  fastest.hardware.described.lidars.clear();
  const std::vector<TrackPoint> truth = Record(fastest).truth;
  double speed = 0;
  for (std::size_t i = 10; i < truth.size(); ++i)
    speed = std::max(speed, 10 * Distance(truth[i].pose, truth[i - 10].pose));
  EXPECT_TRUE(Within(speed, 2.6, 3.2));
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
