// Monte Carlo runs against the simulator's truth. Each prints the figures that the docs quote.

#include <cstdio>

#include "sim/variety.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

constexpr int kSeeds = 50;
constexpr double kDriveS = 40;
constexpr Stamp kMoves = 3 * kSecond;
constexpr Stamp kStops = 43 * kSecond;

void Append(const std::vector<PosePair>& pairs, std::vector<PosePair>& all) {
  for (std::size_t i = 0; i < pairs.size(); i += 7) all.push_back(pairs[i]);
}

Evaluation Report(const char* name, const std::vector<PosePair>& pairs) {
  const Evaluation result = Evaluate(pairs);
  std::printf("%-28s RMSE %.4f m, %.4f rad; mean NEES %.2f\n", name, result.position_m.rms,
              result.yaw_rad.rms, result.pose_nees.mean);
  return result;
}

class Accuracy : public testing::TestWithParam<DriveType> {
 protected:
  static Evaluation DeadReckon(const char* name, bool gyro, double spins_per_s) {
    std::vector<PosePair> pairs;
    for (int seed = 0; seed < kSeeds; ++seed) {
      sim::Scenario scenario = ShortDrive(kDriveS, GetParam(), seed);
      if (spins_per_s == 0) scenario = sim::Vary(scenario);
      scenario.hardware.described.lidars.clear();
      scenario.hardware.has_gyro = gyro;
      scenario.hardware.spins_per_s = spins_per_s;
      const Recording recording = Record(scenario);
      Localizer localizer = WithoutMap(scenario);
      const std::vector<Estimate> estimates = Play(localizer, recording.readings);
      Append(Compare(estimates, recording, kMoves), pairs);
      const auto spread = [](const Estimate& e) { return e.covariance.xx + e.covariance.yy; };
      EXPECT_GT(spread(estimates.back()), 4 * spread(estimates[estimates.size() / 10]));
      EXPECT_EQ(estimates.back().status, TrackingStatus::kDeadReckoning);
    }
    return Report(name, pairs);
  }
};

TEST_P(Accuracy, OnAMapMovingAndAtStandstill) {
  std::vector<PosePair> moving;
  std::vector<PosePair> standing;
  for (int seed = 0; seed < kSeeds; ++seed) {
    sim::Scenario scenario = ShortDrive(kDriveS, GetParam(), seed);
    scenario.rest_after_s = 10;
    const Recording recording = Record(scenario);
    Localizer localizer = OnMap(scenario);
    const std::vector<Estimate> estimates = Play(localizer, recording.readings);
    EXPECT_LE(Evaluate(Compare(estimates, recording, kMoves)).position_m.rms, 0.02) << seed;
    Append(Compare(estimates, recording, kMoves, kStops), moving);
    Append(Compare(estimates, recording, kStops + kSecond), standing);
  }
  for (const Evaluation& result : {Report("moving", moving), Report("standing", standing)}) {
    EXPECT_LE(result.position_m.rms, 0.02);
    EXPECT_TRUE(Within(result.pose_nees.mean, 1, 4.5));
    EXPECT_GT(result.tracking, 0.999);
  }
}

TEST_P(Accuracy, OnAMapWithAnySensorsSpeedAndCells) {
  std::vector<PosePair> pairs;
  for (int seed = 0; seed < kSeeds; ++seed) {
    const sim::Scenario scenario = sim::Vary(ShortDrive(kDriveS, GetParam(), seed));
    const Recording recording = Record(scenario);
    Localizer localizer = OnMap(scenario);
    const auto run = Compare(Play(localizer, recording.readings), recording, kMoves);
    // A wall along the grid may be anywhere within its cells.
    EXPECT_LE(Evaluate(run).position_m.rms, std::max(scenario.resolution_m / 2, 0.02)) << seed;
    for (std::size_t i = 0; i < run.size(); i += run.size() / 500) pairs.push_back(run[i]);
  }
  const Evaluation result = Report("varied", pairs);
  EXPECT_TRUE(Within(result.pose_nees.mean, 1, 4.5));
  EXPECT_GT(result.tracking, 0.999);
}

TEST_P(Accuracy, WithNoScansTheCovarianceGrowsAndStaysConsistent) {
  EXPECT_TRUE(Within(DeadReckon("wheels", false, 0).pose_nees.mean, 1, 4.5));
  EXPECT_TRUE(Within(DeadReckon("wheels and gyro", true, 0).pose_nees.mean, 1, 4.5));
}

// A spinning wheel does not turn a steered drive.
class WheelSlip : public Accuracy {};

TEST_P(WheelSlip, TheGyroCutsTheHeadingErrorUnderWheelSlip) {
  const Evaluation fused = DeadReckon("slipping wheels and gyro", true, 0.2);
  EXPECT_LT(fused.yaw_rad.rms, DeadReckon("slipping wheels", false, 0.2).yaw_rad.rms / 3);
  EXPECT_TRUE(Within(fused.pose_nees.mean, 1, 4.5));
}

std::string NameOf(const testing::TestParamInfo<DriveType>& drive) { return Name(drive.param); }

INSTANTIATE_TEST_SUITE_P(Accuracy, WheelSlip,
                         testing::Values(DriveType::kDifferential, DriveType::kMecanum), NameOf);
INSTANTIATE_TEST_SUITE_P(Drives, Accuracy,
                         testing::Values(DriveType::kDifferential, DriveType::kMecanum,
                                         DriveType::kTricycle, DriveType::kAckermann,
                                         DriveType::kSkidSteer),
                         NameOf);

}  // namespace
}  // namespace rumbo::test
