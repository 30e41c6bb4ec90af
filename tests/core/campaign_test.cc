// Random robots with random faults. RUMBO_CAMPAIGN=300 runs the whole campaign.

#include <cstdlib>
#include <iostream>

#include "sim/variety.h"
#include "tests/support/expect.h"
#include "tests/support/faults.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

int Runs() { return AskedSize("RUMBO_CAMPAIGN").value_or(24); }

sim::Scenario Drawn(std::uint64_t seed, int most_lidars) {
  return sim::Vary(ShortDrive(60, DriveType::kDifferential, seed), {.lidar_rate_hz = {5, 20},
                                                                    .top_speed_m_per_s = {0.5, 1.5},
                                                                    .resolution_m = {0.03, 0.1},
                                                                    .most_lidars = most_lidars});
}

TEST(Campaign, ARobotWithFaultsIsRarelyTrackingAtAWrongPose) {
  Claims sum;
  for (int seed = 0; seed < Runs(); ++seed) {
    Random random(1000 + seed);
    std::vector<Mishap> mishaps(1 + random.Bits() % 2);
    for (Mishap& mishap : mishaps) {
      // A third are there from the start.
      mishap = {static_cast<Mishap::Kind>(random.Bits() % Mishap::kKinds),
                std::max(0.0, random.Uniform(-20, 40)), random.Uniform()};
    }
    const sim::Scenario scenario = Drawn(seed, 1);
    const Claims claims = ClaimsOf(OnMap(scenario), RecordWith(scenario, mishaps));
    sum.total_s += claims.total_s;
    sum.tracking_s += claims.tracking_s;
    sum.wrong_s += claims.wrong_s;
    if (claims.wrong_s < 1) continue;
    std::cout << "seed " << seed << " is wrong for " << claims.wrong_s << " s:";
    for (const auto& [kind, onset_s, size] : mishaps)
      std::cout << " kind " << kind << " of size " << size << " from " << onset_s << " s;";
    std::cout << " " << claims.diagnosed << "\n";
  }
  std::cout << "tracking " << 100 * sum.tracking_s / sum.total_s << "%, and wrong "
            << 100 * sum.wrong_s / sum.total_s << "% of the time\n";
  EXPECT_LE(sum.wrong_s, 0.005 * sum.total_s);
  EXPECT_GT(sum.tracking_s, 0.6 * sum.total_s);
}

TEST(Campaign, ASlowSweepIsSteadyOnceTheWheelsAreSetAside) {
  const sim::Scenario scenario = Drawn(27, 1);
  ASSERT_GT(scenario.hardware.described.lidars[0].sweep_s, 0.1);
  const Claims claims =
      ClaimsOf(OnMap(scenario), RecordWith(scenario, {{Mishap::kWheelStalled, 9}}));
  EXPECT_EQ(claims.diagnosed, "wheels disagrees");
  EXPECT_EQ(claims.wrong_s, 0);
}

TEST(Campaign, AHealthyRobotHasNoDiagnosis) {
  for (int seed = 0; seed < Runs() / 3; ++seed) {
    const sim::Scenario scenario = Drawn(seed, 3);
    const Claims claims = ClaimsOf(OnMap(scenario), Record(scenario));
    EXPECT_EQ(claims.noticed, std::vector<std::string>{}) << "seed " << seed;
  }
}

}  // namespace
}  // namespace rumbo::test
