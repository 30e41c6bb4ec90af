// Sensors that are right, and merely do not share stamps or rates.

#include <algorithm>
#include <cstdio>

#include "core/filter/filter.h"
#include "core/map/prepared_map.h"
#include "core/motion/trail.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

enum class Lie { kNone, kReversed, kStallsAndJumps, kSpins };

// Ready odometry on the scans' own stamps, as in a clean log. It lies for a second in every five.
Recording OnSharedStamps(const sim::Scenario& scenario, Lie lie) {
  const Recording simulated = Record(scenario);
  Recording recording = {.truth = simulated.truth};
  Pose2 last = scenario.start;
  Pose2 odom;
  Pose2 held;
  for (const Reading& reading : simulated.readings) {
    if (reading.kind() == ReadingKind::kEncoders) continue;
    if (reading.kind() == ReadingKind::kScan) {
      const Stamp stamp = CompletionTime(reading, scenario.hardware.described);
      const Pose2 now = recording.TruthAt(stamp);
      Pose2 step = Exp(Log(Between(std::exchange(last, now), now)) * 1.02);
      const bool lies = stamp / kSecond % 5 == 1;
      if (lies && lie == Lie::kReversed) step.x = -step.x;
      if (lies && lie == Lie::kSpins) step = Exp(Log(step) * 1.8);
      held = held * step;
      if (!lies || lie != Lie::kStallsAndJumps) odom = odom * std::exchange(held, {});
      recording.readings.push_back({stamp, OdometryPose{odom}});
    }
    recording.readings.push_back(reading);
  }
  return recording;
}

Recording Shifted(Recording recording, ReadingKind kind, Stamp shift) {
  for (Reading& reading : recording.readings) reading.stamp += reading.kind() == kind ? shift : 0;
  return recording;
}

// The same odometry, interpolated onto a clock of its own.
Recording Resampled(const Recording& recording, Stamp period) {
  Recording result = recording;
  result.Remove(ReadingKind::kOdometryPose);
  std::optional<StampedPose> last;
  for (const Reading& reading : recording.readings) {
    const auto* odometry = std::get_if<OdometryPose>(&reading.data);
    if (odometry == nullptr) continue;
    for (Stamp tick = last ? (last->stamp / period + 1) * period : 0; last && tick <= reading.stamp;
         tick += period) {
      const double share = ToSeconds(tick - last->stamp) / ToSeconds(reading.stamp - last->stamp);
      result.readings.push_back(
          {tick, OdometryPose{Interpolate(last->pose, odometry->odom_from_robot, share)}});
    }
    last = {reading.stamp, odometry->odom_from_robot};
  }
  return result;
}

// Of the estimate that stands 3 ms after each sweep's true end, when all that belongs to it is in.
double RmseAfterScans(Localizer localizer, const Robot& robot, Recording changed,
                      const Recording& original) {
  const auto time_of = [&robot](const Reading& reading) { return CompletionTime(reading, robot); };
  std::ranges::stable_sort(changed.readings, {}, time_of);
  std::vector<PosePair> pairs;
  auto next = changed.readings.begin();
  for (const Reading& scan : original.readings) {
    if (scan.kind() != ReadingKind::kScan) continue;
    for (; next != changed.readings.end() && time_of(*next) <= time_of(scan) + 3 * kMillisecond;
         ++next)
      localizer.Add(*next);
    const Estimate estimate = localizer.estimate();
    pairs.push_back({TrackPoint::Of(estimate), original.TruthAt(estimate.stamp)});
  }
  return Evaluate(pairs).position_m.rms;
}

class Stamps : public testing::TestWithParam<Lie> {};

TEST_P(Stamps, ShiftingASensorOrResamplingTheOdometryChangesTheRmseByUnder5mm) {
  double largest_m = 0;
  for (int seed = 0; seed < 6; ++seed) {
    sim::Scenario scenario = ShortDrive(24, DriveType::kDifferential, seed);
    scenario.hardware.has_gyro = seed % 2 == 0;
    scenario.hardware.lidars[0].timing.rate_hz = std::array{5, 10, 20}[seed % 3];
    scenario.hardware.described.lidars[0].sweep_s = 0.04;
    const Recording shared = OnSharedStamps(scenario, GetParam());
    Robot robot = scenario.hardware.described;
    robot.drive.reset();
    const auto map = std::make_shared<PreparedMap>(scenario.MakeMap());
    const auto rmse = [&](const Recording& changed) {
      return RmseAfterScans({robot, map, scenario.Start()}, robot, changed, shared);
    };
    const double shared_m = rmse(shared);
    EXPECT_LT(shared_m, 0.02) << seed;
    const auto expect_the_same = [&](const Recording& changed, const char* what, Stamp by) {
      const double changed_m = rmse(changed);
      EXPECT_NEAR(changed_m, shared_m, 0.005) << "seed " << seed << ", " << what << " " << by;
      largest_m = std::max(largest_m, std::abs(changed_m - shared_m));
    };
    Random random(seed);
    for (const ReadingKind kind :
         {ReadingKind::kScan, ReadingKind::kOdometryPose, ReadingKind::kImu}) {
      for (const Stamp shift :
           {-2 * kMillisecond, 2 * kMillisecond, FromSeconds(random.Uniform(-2e-3, 2e-3))})
        expect_the_same(Shifted(shared, kind, shift), Name(kind), shift);
    }
    for (const double rate_hz : {23.0, 50.0, 100.0}) {
      const Stamp period = FromSeconds(1 / rate_hz);
      expect_the_same(Resampled(shared, period), "resampled", period);
    }
  }
  std::printf("the largest change is %.1f mm\n", 1e3 * largest_m);
}

INSTANTIATE_TEST_SUITE_P(Wheels, Stamps,
                         testing::Values(Lie::kNone, Lie::kReversed, Lie::kStallsAndJumps,
                                         Lie::kSpins));

sim::Scenario AtRates(double wheels_hz, double scans_hz, bool has_gyro) {
  sim::Scenario scenario = ShortDrive(25, DriveType::kDifferential, 1);
  scenario.hardware.has_gyro = has_gyro;
  scenario.hardware.wheel_timing.rate_hz = wheels_hz;
  scenario.hardware.lidars[0].timing.rate_hz = scans_hz;
  scenario.hardware.described.lidars[0].sweep_s = std::min(0.05, 0.9 / scans_hz);
  return scenario;
}

TEST(Rates, AnyPairFrom1To100HzTracks) {
  for (const bool has_gyro : {false, true}) {
    for (const double wheels_hz : {1.0, 3.1, 9.7, 100.0}) {
      for (const double scans_hz : {1.0, 3.0, 10.0, 100.0}) {
        const sim::Scenario scenario = AtRates(wheels_hz, scans_hz, has_gyro);
        const Evaluation result = Score(OnMap(scenario), Record(scenario), 3 * kSecond);
        std::printf(
            "wheels %5.1f Hz, scans %3.0f Hz, gyro %d: RMSE %.3f m, %3.0f%% inside, %3.0f%% "
            "tracking\n",
            wheels_hz, scans_hz, has_gyro ? 1 : 0, result.position_m.rms, 100 * result.inside_95,
            100 * *result.tracking);
        // Between readings, nothing tells how the robot changes its speed.
        const double unseen_m = 0.1 / Square(std::max(wheels_hz, scans_hz));
        EXPECT_LT(result.position_m.rms, 0.02 + unseen_m);
        EXPECT_GT(result.inside_95, wheels_hz > 1 ? 0.9 : 0.8);
        EXPECT_EQ(result.beyond_bound, 0);
        // A second with no reading at all can take the bound past the limit.
        EXPECT_GT(result.tracking, std::max(wheels_hz, scans_hz) > 1 ? 0.98 : 0.4);
      }
    }
  }
}

TEST(Rates, SlowWheelsGiveTheSameStateInAnyOrderAndThroughSaves) {
  for (const double wheels_hz : {1.0, 4.0, 12.0}) {
    sim::Scenario scenario = AtRates(wheels_hz, 3, true);
    scenario.drive_s = 6;
    const Robot& robot = scenario.hardware.described;
    const auto map = std::make_shared<PreparedMap>(scenario.MakeMap());
    std::vector<Reading> readings = Record(scenario).readings;
    Localizer in_order(robot, map, scenario.Start());
    Play(in_order, readings);
    for (auto it = readings.begin(); readings.end() - it > 40; it += 40) std::reverse(it, it + 40);
    Localizer other(robot, map, scenario.Start());
    for (std::size_t i = 0; i < readings.size(); ++i) {
      if (i % 31 == 0) other = Localizer::Restore(robot, map, other.Save());
      ASSERT_FALSE(other.Add(readings[i]));
    }
    // A jump that a late reading took back was still told, and its epoch stays counted.
    FilterState state = other.Save().contents();
    state.reported.revoked_epochs = in_order.Save().contents().reported.revoked_epochs;
    other = Localizer::Restore(robot, map, LocalizerState(state));
    EXPECT_TRUE(other.estimate() == in_order.estimate() && other.Save() == in_order.Save())
        << wheels_hz;
  }
}

TEST(Rates, TheOdomPoseNeverStepsFurtherThanTheWheelsWhileScansOverruleThem) {
  const sim::Scenario scenario = AtRates(50, 3, false);
  Recording recording = Resampled(OnSharedStamps(scenario, Lie::kReversed), 20 * kMillisecond);
  const Robot& robot = scenario.hardware.described;
  std::ranges::stable_sort(recording.readings, {}, [&robot](const Reading& reading) {
    return CompletionTime(reading, robot);
  });
  Localizer localizer = OnMap(scenario);
  const std::vector<Estimate> estimates = Play(localizer, recording.readings);
  ASSERT_GT(
      Distance(scenario.start * estimates.back().odom_from_robot, estimates.back().map_from_robot),
      3);
  for (std::size_t i = 1; i < estimates.size(); ++i) {
    ASSERT_LT(Distance(estimates[i].odom_from_robot, estimates[i - 1].odom_from_robot), 0.04);
    ASSERT_GE(estimates[i].epoch, estimates[i - 1].epoch);
  }
}

}  // namespace
}  // namespace rumbo::test
