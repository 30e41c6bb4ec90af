#include <gtest/gtest.h>

#include "core/mapping/live/finish.h"
#include "core/mapping/live/live_drive.h"
#include "core/mapping/live/live_map.h"
#include "sim/ring.h"
#include "sim/warehouse.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

// A live map, and its stretches as a store would hold them.
struct Site {
  explicit Site(std::size_t most_bytes = 1 << 28) : map(nullptr, 0.1, most_bytes) {}

  void Add(const std::vector<mapping::Stretch>& stretches) {
    for (const mapping::Stretch& stretch : stretches)
      map.Add(kept[{stretch.drive, stretch.serial}] = stretch);
    std::vector<mapping::LiveMap::Passed> passed;
    while (map.Step(passed)) continue;
    for (const auto& [mark, earlier] : passed) {
      kept[{mark.drive, mark.serial}] = mark;
      if (earlier) kept.erase({mark.drive, *earlier});
    }
  }
  mapping::Finished Finish() const {
    std::vector<mapping::Stretch> all;
    all.reserve(kept.size());
    for (const auto& [key, stretch] : kept) all.push_back(stretch);
    return Value(mapping::Finish(all, nullptr, 0.05));
  }

  mapping::LiveMap map;
  std::map<std::pair<std::string, std::uint32_t>, mapping::Stretch> kept;
};

struct Mapper {
  Mapper(const std::string& name, const Robot& robot, double began_s = 0)
      : localizer(robot, nullptr, std::nullopt),
        drive(mapping::LiveDrive::Begin({name, name, began_s, robot}, localizer)) {}

  void Play(const std::vector<Reading>& readings, Site& site) {
    for (const Reading& reading : readings) {
      drive.Add(reading, localizer);
      if (drive.has_new_stretch()) {
        site.Add(drive.TakeStretches());
        const auto placement = site.map.PlacementOf(drive.name());
        if (placement && drive.Place(*placement, localizer.estimate())) localizer.StartEpoch();
      }
      if (reading.is_observation()) estimates.push_back(drive.Placed(localizer.estimate()));
    }
  }

  Localizer localizer;
  mapping::LiveDrive drive;
  std::vector<Estimate> estimates;
};

TEST(LiveMapping, AClosedLoopMovesThePoseInANewEpochAndNeverTheOdomPose) {
  const sim::Scenario scenario = sim::Ring(DriveType::kDifferential, 1, 200);
  const Recording recording = Record(scenario);
  Site site;
  Mapper robot("a", scenario.hardware.described);
  robot.Play(recording.readings, site);
  const auto error_of = [&](const Estimate& estimate) {
    return Distance(scenario.start * estimate.map_from_robot, recording.TruthAt(estimate.stamp));
  };
  double worst_m = 0;
  int beyond_bound = 0;
  for (std::size_t i = 1; i < robot.estimates.size(); ++i) {
    const Estimate& last = robot.estimates[i - 1];
    const Estimate& now = robot.estimates[i];
    ASSERT_TRUE(IsSound(now) && HasPose(now.status) && now.bound_m < kUnboundedM);
    const double step_m = Distance(last.odom_from_robot, now.odom_from_robot);
    ASSERT_LT(step_m, 0.5);
    if (now.epoch == last.epoch) {
      ASSERT_LT(Distance(last.map_from_robot, now.map_from_robot), step_m + kEpochM + 0.1);
    }
    worst_m = std::max(worst_m, error_of(now));
    beyond_bound += error_of(now) > now.bound_m ? 1 : 0;
  }
  EXPECT_EQ(beyond_bound, 0);
  EXPECT_GT(site.map.loops(), 0);
  EXPECT_GT(robot.estimates.back().epoch, robot.estimates.front().epoch);
  EXPECT_TRUE(site.map.OpenLoops("a").empty());
  EXPECT_LT(error_of(robot.estimates.back()), worst_m);
}

TEST(LiveMapping, TwoRobotsHaveTheirOwnFramesUntilTheirDrivesAreTied) {
  sim::Scenario scenario = sim::Ring(DriveType::kDifferential, 2, 200);
  scenario.hardware = sim::TypicalHardware(DriveType::kDifferential, 2);
  const Recording recording = Record(scenario);
  Site site;
  Mapper first("a", scenario.hardware.described);
  Mapper second("b", scenario.hardware.described, 1);
  first.Play(recording.Between(0, 20), site);
  second.Play(recording.Between(45, 80), site);
  EXPECT_EQ(site.map.Frames().size(), 2);
  EXPECT_EQ(second.drive.frame(), "b");
  first.Play(recording.Between(20, 70), site);
  second.Play(recording.Between(80, 90), site);
  ASSERT_EQ(site.map.Frames().size(), 1);
  EXPECT_EQ(second.drive.frame(), "a");
  const Estimate last = second.estimates.back();
  EXPECT_LT(Distance(scenario.start * last.map_from_robot, recording.TruthAt(last.stamp)),
            std::min(1.0, last.bound_m));
  const mapping::Picture picture = site.map.Draw("a");
  for (const Mapper* robot : {&first, &second}) {
    const Pose2& passed = robot->estimates.end()[-60].map_from_robot;
    EXPECT_EQ(picture.grid.value().Under({passed.x, passed.y}), Cell::kFree);
  }
  EXPECT_FALSE(picture.thin.empty());
  EXPECT_EQ(site.Finish().map_from_own.size(), 2);
}

TEST(LiveMapping, TheSameAislesAgainAndAgainAddNothingMore) {
  sim::Scenario scenario = sim::Warehouse(DriveType::kDifferential, 0, 0);
  scenario.drive_s = 600;
  const Recording recording = Record(scenario);
  Site site;
  Mapper robot("a", scenario.hardware.described);
  robot.Play(recording.Between(0, 400), site);
  const double used = site.map.used_share();
  const std::size_t stored = site.kept.size();
  robot.Play(recording.Between(400, 600), site);
  EXPECT_LT(site.map.used_share(), 1.1 * used);
  EXPECT_LT(site.kept.size(), stored + 6);
  const Estimate last = robot.estimates.back();
  const Pose2 truth = recording.TruthAt(last.stamp);
  EXPECT_TRUE(Near(scenario.start * last.map_from_robot, truth, 0.15, 0.02));
  const Pose2 finished =
      site.Finish().map_from_own.at("a") * robot.localizer.estimate().map_from_robot;
  EXPECT_TRUE(Near(scenario.start * finished, truth, 0.2, 0.03));
}

TEST(LiveMapping, PastTheBudgetTheMapSoFarCanStillBeFinished) {
  const sim::Scenario scenario = ShortDrive(90);
  Site site(300 << 10);
  Mapper robot("a", scenario.hardware.described);
  robot.Play(Record(scenario).readings, site);
  EXPECT_TRUE(Within(site.map.used_share(), 1, 1.5));
  EXPECT_EQ(site.Finish().result.map.grid.value().Under({0, 0}), Cell::kFree);
}

}  // namespace
}  // namespace rumbo::test
