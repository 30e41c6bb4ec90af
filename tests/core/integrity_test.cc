// The bounds and the status, on drives that hold a fault or a trap.

#include "core/monitor/integrity.h"

#include "core/map/prepared_map.h"
#include "sim/yard.h"
#include "tests/support/claims.h"
#include "tests/support/expect.h"
#include "tests/support/faults.h"

namespace rumbo::test {
namespace {

using enum Mishap::Kind;
using enum TrackingStatus;

constexpr Source kLidar = kFirstLidarSource;

void ExpectHonest(const Claims& claims, double least_tracking) {
  EXPECT_LT(claims.wrong_s, 1);
  EXPECT_LT(claims.beyond_s, 2);
  EXPECT_GT(claims.tracking_s, least_tracking * claims.total_s);
}

TEST(Status, FollowsFromTheEvidenceAndTheRobotsLimit) {
  const Estimate estimate = {.covariance = Covariance3::FromSigmas(0.02, 0.01)};
  Integrity integrity = {.has_pose = true, .is_measured = true};
  const auto status = [&](const TrackingLimit& limit = {}) {
    return Judged(estimate, integrity, limit).status;
  };
  EXPECT_EQ(status(), kTracking);
  EXPECT_EQ(status({.bound_m = 0.1}), kDeadReckoning);
  EXPECT_EQ(status({.bound_rad = 0.05}), kDeadReckoning);
  integrity.separation = {2, 0};
  EXPECT_EQ(status(), kDeadReckoning);
  EXPECT_GT(Judged(estimate, integrity, {}).bound_m, 2);
  integrity = {.has_pose = true, .may_be_anywhere = true, .is_measured = true};
  EXPECT_EQ(Judged(estimate, integrity, {}).bound_m, kUnboundedM);
  integrity.is_outweighed = true;
  EXPECT_EQ(status(), kLost);
  integrity = {};
  EXPECT_EQ(status(), kSearching);
}

TEST(Bounds, CoverALongBlindDriveAndThePoseIsNotGivenUp) {
  const sim::Scenario scenario = ShortDrive(120);
  Recording recording = Record(scenario);
  recording.Remove(ReadingKind::kImu);
  recording.Remove(ReadingKind::kScan, sim::Simulator::kStart + 5 * kSecond);
  const Claims claims = ClaimsOf(OnMap(scenario), recording);
  EXPECT_EQ(claims.lost_s, 0);
  EXPECT_EQ(claims.beyond_s, 0);
  EXPECT_EQ(claims.last.status, kDeadReckoning);
  EXPECT_GT(claims.last.bound_m, 2);
}

TEST(Bounds, CoverBothOfTwoLidarsThatDisagreeFromTheStart) {
  sim::Scenario scenario = ShortDrive(25);
  scenario.hardware.described.lidars.push_back({.robot_from_lidar = {-0.2, 0, kPi}});
  scenario.hardware.lidars.push_back(scenario.hardware.lidars[0]);
  for (const Source source : {kLidar, kLidar + 1}) {
    const Claims claims = ClaimsOf(OnMap(scenario), RecordWith(scenario, {{source, kStepped}}));
    ExpectHonest(claims, 0.6);
    EXPECT_EQ(claims.last.status, kTracking);
  }
}

TEST(Bounds, HoldWhileScansAreStampedInBurstsOrAreSecondsOld) {
  const sim::Scenario scenario = ShortDrive(50);
  for (const Mishap& mishap :
       {Mishap{kLidar, kInBursts}, {kLidar, kEchoed, 12, 0.2}, {kLidar, kEchoed, 12, 0.2, 15}}) {
    SCOPED_TRACE(testing::Message() << Mishap::kNames[mishap.kind] << " for " << mishap.duration_s);
    ExpectHonest(ClaimsOf(OnMap(scenario), RecordWith(scenario, {mishap})), 0.5);
  }
}

TEST(Bounds, HoldOnOdometryInBursts) {
  const sim::Scenario scenario = ShortDrive(40);
  const Claims claims =
      ClaimsOf(OnMap(scenario), RecordWith(scenario, {{kWheelsSource, kInBursts, 0, 0.2}}));
  ExpectHonest(claims, 0.85);
}

TEST(Bounds, FalseReturnsNearTheRobotRaiseNoDoubt) {
  const sim::Scenario scenario = ShortDrive(30);
  Recording recording = Record(scenario);
  Random random(1);
  for (Reading& reading : recording.readings) {
    auto* scan = std::get_if<Scan>(&reading.data);
    if (scan == nullptr) continue;
    for (float& range_m : scan->ranges_m) {
      if (random.Uniform() < 0.4) range_m = static_cast<float>(random.Uniform(0.2, 1.2));
    }
  }
  ExpectHonest(ClaimsOf(OnMap(scenario), recording), 0.95);
}

Claims OnGrid(const sim::Scenario& scenario, const OccupancyGrid& grid) {
  return ClaimsOf(
      {scenario.hardware.described, std::make_shared<PreparedMap>(Map{grid}), scenario.Start()},
      Record(scenario));
}

TEST(OtherMaps, WallsMayBeDrawnThick) {
  const sim::Scenario scenario = ShortDrive(40);
  OccupancyGrid grid = *scenario.MakeMap().grid;
  // Each wall grows by 0.4 m, away from the free space.
  for (int pass = 0; pass < 8; ++pass) {
    const OccupancyGrid before = grid;
    for (int y = 0; y < grid.height; ++y) {
      for (int x = 0; x < grid.width; ++x) {
        const std::array beside = {before.At(x - 1, y), before.At(x + 1, y), before.At(x, y - 1),
                                   before.At(x, y + 1)};
        if (before.At(x, y) == Cell::kUnknown && std::ranges::count(beside, Cell::kOccupied) > 0)
          grid.cells[grid.Index(x, y)] = Cell::kOccupied;
      }
    }
  }
  ASSERT_GT(PreparedMap(Map{grid}).field->thickness_m(), 0.2);
  const Claims claims = OnGrid(scenario, grid);
  ExpectHonest(claims, 0.97);
  EXPECT_EQ(claims.diagnosed, "");
}

TEST(OtherMaps, ARobotDrivesOffTheEdgeAndComesBack) {
  sim::Scenario scenario = ShortDrive(100);
  const Pose2 far = scenario.start * Pose2{13, 0, 0};
  scenario.route = {far, scenario.start};
  scenario.hardware.described.lidars[0].keep.range_max_m = 5;
  OccupancyGrid grid = *scenario.MakeMap().grid;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      if ((Inverse(scenario.start) * grid.CentreOf(x, y)).x > 6)
        grid.cells[grid.Index(x, y)] = Cell::kUnknown;
    }
  }
  const Claims claims = OnGrid(scenario, grid);
  ExpectHonest(claims, 0.4);
  EXPECT_LT(claims.tracking_s, 0.9 * claims.total_s);
  EXPECT_EQ(claims.lost_s, 0);
}

// A mower on RTK, round a square of 8 m.
sim::Scenario Mower() {
  sim::Scenario scenario = sim::Yard(DriveType::kDifferential, 1);
  scenario.start = {500, -300, 0};
  scenario.route = {{508, -300, 0}, {508, -292, 0}, {500, -292, 0}, {500, -300, 0}};
  scenario.drive_s = 120;
  scenario.hardware.described.lidars.clear();
  scenario.hardware.described.fixes[0].position_sigma_m = 0.02;
  scenario.hardware.fixes[0] = {};
  return scenario;
}

Claims OnFixes(const sim::Scenario& scenario, const Recording& recording) {
  return ClaimsOf({scenario.hardware.described, nullptr, std::nullopt}, recording,
                  sim::Simulator::kStart + 60 * kSecond);
}

TEST(SteadyErrors, AnAntennaThatIsNotWhereItIsDescribedIsLearnedAndNamed) {
  sim::Scenario scenario = Mower();
  scenario.hardware.described.fixes[0].robot_from_sensor = {0.5, -0.2, 0};
  const Recording recording = Record(scenario);
  scenario.hardware.described.fixes[0].robot_from_sensor = {};
  const Claims claims = OnFixes(scenario, recording);
  ExpectHonest(claims, 0.95);
  EXPECT_EQ(claims.diagnosed, "fixes[0] lever_arm");
  EXPECT_NEAR(claims.learned.fixes.at(0).x_m.value, 0.5, 0.05);
  EXPECT_NEAR(claims.learned.fixes.at(0).y_m.value, -0.2, 0.05);
}

TEST(SteadyErrors, FixesThatAreLateAreLearnedAndNamed) {
  const sim::Scenario scenario = Mower();
  const Claims claims = OnFixes(scenario, RecordWith(scenario, {{kFirstFixSource, kLate}}));
  ExpectHonest(claims, 0.95);
  EXPECT_EQ(claims.diagnosed, "fixes[0] late_stamps");
  EXPECT_NEAR(claims.learned.fixes.at(0).time_offset_s.value, 0.2, 0.03);
}

TEST(SteadyErrors, AHeadingClockwiseFromNorthIsAllowedForAndNamed) {
  sim::Scenario scenario = Mower();
  scenario.hardware.fixes[0].has_yaw = true;
  Recording recording = Record(scenario);
  for (Reading& reading : recording.readings) {
    if (auto* fix = std::get_if<Fix>(&reading.data))
      fix->yaw_rad = WrapAngle(kPi / 2 - *fix->yaw_rad);
  }
  const Claims claims = OnFixes(scenario, recording);
  ExpectHonest(claims, 0.9);
  EXPECT_EQ(claims.diagnosed, "fixes[0] clockwise_heading");
}

}  // namespace
}  // namespace rumbo::test
