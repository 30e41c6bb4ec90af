// Random robots with random faults. RUMBO_CAMPAIGN=1000 runs the whole campaign, and
// RUMBO_FIRST_SEED draws another.

#include <iostream>

#include "core/map/prepared_map.h"
#include "sim/variety.h"
#include "tests/support/claims.h"
#include "tests/support/expect.h"
#include "tests/support/faults.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

int Drives() { return AskedSize("RUMBO_CAMPAIGN").value_or(48); }
int FirstSeed() { return AskedSize("RUMBO_FIRST_SEED").value_or(0); }

// It has one to three lidars. One in three has fixes too, and one in five has no gyro.
sim::Scenario Drawn(std::uint64_t seed, int most_lidars = 3) {
  sim::Scenario scenario =
      sim::Vary(ShortDrive(60, DriveType::kDifferential, seed), {.lidar_rate_hz = {5, 20},
                                                                 .top_speed_m_per_s = {0.5, 1.5},
                                                                 .resolution_m = {0.03, 0.1},
                                                                 .most_lidars = most_lidars});
  scenario.hardware.has_gyro = seed % 5 != 4;
  if (seed % 3 == 1) {
    scenario.hardware.described.fixes = {{.position_sigma_m = seed % 2 == 0 ? 0.02 : 0.1}};
    scenario.hardware.fixes = {{}};
  }
  return scenario;
}

// Any of the robot's sensors, with any kind of fault that it can have.
Mishap MishapOf(const sim::Hardware& hardware, Random& random) {
  std::vector<Source> sources = {kWheelsSource};
  if (hardware.has_gyro) sources.push_back(kImuSource);
  if (!hardware.fixes.empty()) sources.push_back(kFirstFixSource);
  for (Source i = 0; i < hardware.lidars.size(); ++i) sources.push_back(kFirstLidarSource + i);
  Mishap mishap = {sources[random.Bits() % sources.size()]};
  do {
    mishap.kind = static_cast<Mishap::Kind>(random.Bits() % Mishap::kKinds);
  } while (!Mishap::Befalls(mishap.kind, mishap.source));
  // A third are there from the start, and half of them end.
  mishap.onset_s = std::max(0.0, random.Uniform(-20, 40));
  mishap.size = random.Uniform();
  if (random.Bits() % 2 == 0) mishap.duration_s = random.Uniform(2, 30);
  mishap.sign = random.Bits() % 2 == 0 ? 1 : -1;
  return mishap;
}

TEST(Campaign, ARobotWithFaultsIsRarelyTrackingAtAWrongPose) {
  Claims sum;
  for (int seed = FirstSeed(); seed < FirstSeed() + Drives(); ++seed) {
    Random random(1000 + seed);
    const sim::Scenario scenario = Drawn(seed);
    std::vector<Mishap> mishaps(1 + random.Bits() % 2);
    for (Mishap& mishap : mishaps) mishap = MishapOf(scenario.hardware, random);
    const Claims claims = ClaimsOf(OnMap(scenario), RecordWith(scenario, mishaps));
    sum.total_s += claims.total_s;
    sum.tracking_s += claims.tracking_s;
    sum.wrong_s += claims.wrong_s;
    sum.beyond_s += claims.beyond_s;
    if (claims.wrong_s < 1) continue;
    std::cout << "seed " << seed << " is wrong for " << claims.wrong_s << " s:";
    for (const Mishap& mishap : mishaps) {
      std::cout << " " << NameOfSource(mishap.source) << " " << Mishap::kNames[mishap.kind]
                << " by " << mishap.size << " from " << mishap.onset_s << " s;";
    }
    std::cout << " " << claims.diagnosed << "\n";
  }
  std::cout << "tracking " << 100 * sum.tracking_s / sum.total_s << "%, wrong "
            << 100 * sum.wrong_s / sum.total_s << "%, and beyond the bound "
            << 100 * sum.beyond_s / sum.total_s << "% of the time\n";
  EXPECT_LE(sum.wrong_s, 0.003 * sum.total_s);
  EXPECT_GT(sum.tracking_s, 0.8 * sum.total_s);
}

TEST(Campaign, AHealthyRobotHasNoDiagnosisAndKeepsWithinItsBounds) {
  for (int seed = FirstSeed(); seed < FirstSeed() + Drives() / 4; ++seed) {
    const sim::Scenario scenario = Drawn(seed);
    const Claims claims = ClaimsOf(OnMap(scenario), Record(scenario));
    EXPECT_EQ(claims.noticed, std::vector<std::string>{}) << "seed " << seed;
    EXPECT_EQ(claims.beyond_s, 0) << "seed " << seed;
    EXPECT_GT(claims.tracking_s, 0.97 * claims.total_s) << "seed " << seed;
  }
}

TEST(Campaign, ASlowSweepIsSteadyOnceTheWheelsAreSetAside) {
  const sim::Scenario scenario = Drawn(27, 1);
  ASSERT_GT(scenario.hardware.described.lidars[0].sweep_s, 0.1);
  const Claims claims =
      ClaimsOf(OnMap(scenario), RecordWith(scenario, {{kWheelsSource, Mishap::kOneStalled, 9}}));
  EXPECT_EQ(claims.diagnosed, "wheels disagrees");
  EXPECT_EQ(claims.wrong_s, 0);
}

}  // namespace
}  // namespace rumbo::test
