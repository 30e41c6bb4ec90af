// Drives on which the scans, the wheels or the site mislead the mapper.

#include "core/mapping/disputes.h"
#include "core/mapping/tears.h"
#include "sim/ring.h"
#include "sim/warehouse.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

sim::Scenario Hall(int seed) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, seed),
                            .route = {{9, 0, kPi / 2}, {9, 6, kPi}, {0, 6, -kPi / 2}, {}},
                            .drive_s = 70,
                            .seed = static_cast<std::uint64_t>(seed)};
  scenario.world.AddBox({4.5, 3, 0.05}, 15, 11);
  scenario.world.AddBox({3, 3, 0.4}, 2, 1);
  scenario.world.AddBox({6.5, 3.5, 0}, 1.1, 1.8);
  scenario.world.AddBox({11, 7, 0.8}, 1.5, 0.8);
  scenario.world.AddBox({2, -1.6, 0}, 3, 0.6);
  return scenario;
}

TEST(Tears, ACarriedRobotsPiecesAreTiedByTheirScans) {
  for (int seed = 0; seed < 3; ++seed) {
    sim::Scenario scenario = Hall(seed);
    scenario.changes = {{.time_s = 30, .carried_to = Pose2{1.0 + 2 * seed, 0.3, 2.0 - 0.5 * seed}}};
    const Recording recording = Record(scenario);
    const auto pieces = CutAtTears(Reckon(scenario.hardware.described, recording.readings));
    ASSERT_EQ(pieces.size(), 2) << seed;
    EXPECT_NEAR(ToSeconds(pieces[1].rows[0].stamp - pieces[0].rows[0].stamp), 30, 1.5);
    const mapping::MappingResult result = Value(mapping::BuildMap(pieces));
    for (const auto& path : result.paths) {
      ASSERT_TRUE(path) << seed;
      EXPECT_LT(WorstError(*path, recording, scenario.start), 0.06) << seed;
    }
  }
}

TEST(Tears, PeopleAndSpinningWheelsMakeNone) {
  for (int seed = 0; seed < 3; ++seed) {
    sim::Scenario scenario = sim::Warehouse(DriveType::kDifferential, seed, seed);
    scenario.drive_s = 60;
    scenario.hardware.spins_per_s = 0.2;
    scenario.hardware.crowded_share = 0.15 * seed;
    const Recording recording = Record(scenario);
    const auto pieces = CutAtTears(Reckon(scenario.hardware.described, recording.readings));
    ASSERT_EQ(pieces.size(), 1) << seed;
    EXPECT_LT(WorstError(*Value(mapping::BuildMap(pieces)).paths[0], recording, scenario.start),
              0.15)
        << seed;
  }
}

// For two seconds the lidar shows a world that turns, as the ground's edge does when it pitches.
// The real one then comes back, too far round for a match from where the pose has been led.
TEST(Disputes, ScansThatLedThePoseAstrayGiveWayToTheWheels) {
  for (int seed = 0; seed < 3; ++seed) {
    sim::Scenario scenario = Hall(seed);
    scenario.hardware.has_gyro = false;
    scenario.drive_s = 25;
    Recording recording = Record(scenario);
    for (Reading& reading : recording.readings) {
      const double since_s = ToSeconds(reading.stamp - recording.readings[0].stamp) - 7;
      auto* scan = std::get_if<Scan>(&reading.data);
      if (scan != nullptr && since_s > 0 && since_s < 2) scan->angle_min_rad += 0.45 * since_s;
    }
    const auto pieces = CutAtTears(Reckon(scenario.hardware.described, recording.readings));
    ASSERT_EQ(pieces.size(), 1) << seed;
    const TrackPoint last = Value(mapping::BuildMap(pieces)).paths[0]->rows.back();
    EXPECT_LT(Distance(last.pose, recording.TruthAt(last.stamp)), 0.1) << seed;
  }
}

// The stretch is too long for the scans before it to be fitted to those after it, and the wheels
// have been shown wrong once before.
TEST(Disputes, TurnsThatTheScansDoNotBearOutGiveWayToTheWheels) {
  sim::Scenario scenario = sim::Ring(DriveType::kDifferential, 0, 600);
  scenario.drive_s = 70;
  const Recording recording = Record(scenario);
  const mapping::Trajectory sound = Reckon(scenario.hardware.described, recording.readings);
  mapping::Trajectory spoilt = sound;
  for (std::size_t i = 1; i < sound.keyframes.size(); ++i) {
    const auto turn = [&](Pose2 mapping::Keyframe::* path, double by_rad) {
      spoilt.keyframes[i].*path = spoilt.keyframes[i - 1].*path *
                                  Between(sound.keyframes[i - 1].*path, sound.keyframes[i].*path) *
                                  Pose2{0, 0, by_rad};
    };
    turn(&mapping::Keyframe::by_wheels, i == 40 ? 0.3 : 0);
    turn(&mapping::Keyframe::reckoned, i > 100 && i < 150 && i % 3 == 0 ? 0.12 : 0);
  }
  mapping::SettleDisputes(spoilt);
  const auto error_rad = [&](std::size_t i) {
    return WrapAngle(spoilt.keyframes.at(i).reckoned.yaw - sound.keyframes.at(i).reckoned.yaw);
  };
  EXPECT_NEAR(error_rad(90), 0, 0.05);
  EXPECT_NEAR(error_rad(160), 0, 0.3) << "the scans' turns add up to 1.9 rad";
}

// The wheels lose this dispute by their turns. Within it one scan shows nothing, and the pose
// slips.
TEST(Disputes, WheelsThatLostStillGiveALengthWhereTheScansShowNone) {
  sim::Scenario scenario = Hall(0);
  scenario.drive_s = 25;
  const mapping::Trajectory sound = Reckon(scenario.hardware.described, Record(scenario).readings);
  const auto step = [](const mapping::Trajectory& of, Pose2 mapping::Keyframe::* path, int i) {
    return Between(of.keyframes.at(i - 1).*path, of.keyframes.at(i).*path);
  };
  constexpr auto kByWheels = &mapping::Keyframe::by_wheels;
  constexpr auto kReckoned = &mapping::Keyframe::reckoned;
  mapping::Trajectory spoilt = sound;
  for (int i = 1; i < std::ssize(sound.keyframes); ++i) {
    const mapping::Keyframe& last = spoilt.keyframes[i - 1];
    spoilt.keyframes[i].by_wheels =
        last.by_wheels * step(sound, kByWheels, i) * Pose2{0, 0, i > 10 && i < 16 ? 0.2 : 0};
    spoilt.keyframes[i].reckoned =
        last.reckoned * step(sound, kReckoned, i) * Pose2{i == 13 ? -0.3 : 0, 0, 0};
  }
  spoilt.keyframes[13].returns.clear();
  mapping::SettleDisputes(spoilt);
  EXPECT_TRUE(Near(step(spoilt, kReckoned, 13), step(sound, kReckoned, 13), 0.05, 0.01));
}

TEST(LateScans, EachRowIsWhereItsScanWasTakenHoweverLateItsStamp) {
  sim::Scenario scenario = Hall(0);
  const Recording recording = Record(scenario);
  for (const Stamp late : {0 * kMillisecond, 100 * kMillisecond, 200 * kMillisecond}) {
    std::vector<Reading> readings = recording.readings;
    for (Reading& reading : readings)
      reading.stamp += reading.kind() == ReadingKind::kScan ? late : 0;
    mapping::MappedPath path = *MapFrom(scenario.hardware.described, readings).paths[0];
    for (TrackPoint& row : path.rows) row.stamp -= late;
    EXPECT_LT(WorstError(path, recording, scenario.start), 0.05) << late;
  }
}

// Corridors that meet only where the path crosses itself, at a right angle.
sim::Scenario Crossing(int seed) {
  sim::Scenario scenario = {
      .hardware = sim::TypicalHardware(DriveType::kDifferential, seed),
      .route = {{50.2, 0, kPi / 2}, {50.2, 30.2, kPi}, {12, 30.2, -kPi / 2}, {12, -12, -kPi / 2}},
      .drive_s = 195,
      .seed = static_cast<std::uint64_t>(seed)};
  scenario.hardware.has_gyro = false;
  scenario.hardware.lidars[0].range_max_m = 7;
  scenario.hardware.described.lidars[0].range_sigma_fraction = 0.01;
  scenario.world.AddBox({23, 8, 0}, 58, 48);
  for (const auto& [centre, width_m, depth_m] : {std::tuple(Pose2{31, 15, 0}, 35.0, 27.0),
                                                 {{2, 16.7, 0}, 16.6, 30.0},
                                                 {{1.6, -8.6, 0}, 15.8, 14.6},
                                                 {{32.8, -9, 0}, 38.6, 14.0}})
    scenario.world.AddBox(centre, width_m, depth_m);
  for (const Pose2& thing : {Pose2{10, -1.2, 0.3}, {14.8, 1.2, 0}, {13.1, -3.5, 0.7}, {10.6, 4, 0}})
    scenario.world.AddBox(thing, 0.5, 0.4);
  return scenario;
}

TEST(LoopCloser, ClosesALoopWhereThePathOnlyCrossesItself) {
  for (int seed = 0; seed < 3; ++seed) {
    sim::Scenario scenario = Crossing(seed);
    Recording recording = Record(scenario);
    const mapping::MappingResult result = MapFrom(scenario.hardware.described, recording.readings);
    const TrackPoint& last = result.paths[0]->rows.back();
    EXPECT_GT(result.loop_closures, 0) << seed;
    EXPECT_LT(Distance(last.pose, recording.TruthAt(last.stamp)), 0.4) << seed;
    EXPECT_TRUE(result.open_loops.empty()) << seed;
  }
}

TEST(LoopCloser, NamesALoopThatTheScansCannotClose) {
  const sim::Scenario scenario = Crossing(0);
  Recording recording = Record(scenario);
  // The second time, the lidar sees nothing of the junction.
  for (Reading& reading : recording.readings) {
    auto* scan = std::get_if<Scan>(&reading.data);
    const Pose2 truth = recording.TruthAt(reading.stamp);
    if (scan != nullptr && std::abs(truth.y) < 11 && std::abs(WrapAngle(truth.yaw + kPi / 2)) < 1)
      std::ranges::fill(scan->ranges_m, 0);
  }
  const mapping::MappingResult result = MapFrom(scenario.hardware.described, recording.readings);
  ASSERT_EQ(result.open_loops.size(), 1);
  EXPECT_LT(Distance(result.open_loops[0].earlier, {12, 0}), 15);
}

}  // namespace
}  // namespace rumbo::test
