#include "core/map/quality.h"

#include <gtest/gtest.h>

#include <cstdio>

#include "core/map/survey.h"
#include "sim/warehouse.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

// A ring of corridors 2.4 m wide, whose long sides are bare for further than a lidar sees.
sim::Scenario Corridors(std::uint64_t seed) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, seed),
                            .drive_s = 200,
                            .seed = seed};
  scenario.world.AddBox({0.013, 0.021, 0}, 52.4, 16.4);
  scenario.world.AddBox({0.024, 0.003, 0}, 47.6, 11.6);
  for (const double x : {-12.0, -3.0, 14.0}) scenario.world.AddBox({x, 8.05, 0}, 0.5, 0.3);
  scenario.route = {{25, 7, 0}, {25, -7, 0}, {-25, -7, 0}, {-25, 7, 0}};
  scenario.start = {-25, 7, 0};
  if (seed % 2 == 1) {
    std::ranges::reverse(scenario.route);
    scenario.start = {25, 7, kPi};
  }
  return scenario;
}

// The share of the squares of 2 m where the prediction is within a factor of two of the drives'
// error.
double ShareWellPredicted(int drives, const std::function<sim::Scenario(int)>& scenario_of) {
  const auto map = std::make_shared<const PreparedMap>(scenario_of(0).MakeMap());
  const PredictedQuality quality = PredictQuality(*map, {});
  std::map<Survey::Key, Vector3> sums;  // Of the errors' squares, the predictions', and ones.
  for (int drive = 0; drive < drives; ++drive) {
    const sim::Scenario scenario = scenario_of(drive);
    const Recording recording = Record(scenario);
    Localizer localizer(scenario.hardware.described, map, scenario.Start());
    Stamp next = recording.readings.front().stamp + 10 * kSecond;
    for (const Estimate& estimate : Play(localizer, recording.readings)) {
      if (estimate.stamp < next) continue;
      next = estimate.stamp + kSecond;
      const Pose2 truth = recording.TruthAt(estimate.stamp);
      const PredictedPlace& place =
          *std::ranges::min_element(quality.places, {}, [&](const PredictedPlace& each) {
            return Square(each.at.x - truth.x) + Square(each.at.y - truth.y);
          });
      sums.try_emplace(Survey::KeyOf({truth.x, truth.y}), Vector3::Zero()).first->second +=
          Vector3(Square(Distance(estimate.map_from_robot, truth)), Square(place.error_m), 1);
    }
  }
  std::erase_if(sums, [](const auto& square) { return square.second[2] < 8; });
  double good = 0;
  for (const auto& [key, sum] : sums) {
    good += sum[0] < 4 * sum[1] && sum[1] < 4 * sum[0] ? 1 : 0;
  }
  std::printf("%.0f of %zu places\n", good, sums.size());
  EXPECT_GT(sums.size(), 30);
  return good / static_cast<double>(sums.size());
}

TEST(Quality, PredictsTheErrorInTheWarehouse) {
  for (const std::uint64_t site : {0, 1}) {
    EXPECT_GE(ShareWellPredicted(16,
                                 [site](int drive) {
                                   return sim::Warehouse(DriveType::kDifferential, site, drive);
                                 }),
              0.9);
  }
}

TEST(Quality, PredictsTheErrorInCorridors) { EXPECT_GE(ShareWellPredicted(12, Corridors), 0.9); }

TEST(Quality, FindsPlacesThatLookAlikeOnlyWhereThereAreSome) {
  sim::World room;
  room.AddBox({0.01, 0.02, 0}, 10, 6);
  const auto predicted = [&room] {
    return PredictQuality(PreparedMap(Map{sim::Rasterize(room, 0.05, {})}), {});
  };
  const PredictedQuality bare = predicted();
  EXPECT_GT(10 * bare.twins.size(), 9 * bare.places.size());
  for (const auto& [at, other] : bare.twins) EXPECT_LT(Norm(at.x + other.x, at.y + other.y), 0.2);
  room.AddBox({3, 1.5, 0.3}, 3, 2);
  room.AddBox({-1, -2, 0}, 4, 1);
  for (const auto& [at, other] : predicted().twins)
    EXPECT_GT(Norm(at.x, at.y), 2) << "both boxes are in view";
}

// Four robots drive the same round. `spoil` changes one's scenario, and the robot as it is
// described.
std::vector<Culprit> CulpritsOf(const std::function<void(int, sim::Scenario&, Robot&)>& spoil) {
  const auto map = std::make_shared<const PreparedMap>(ShortDrive().MakeMap());
  Survey survey;
  for (int i = 0; i < 4; ++i) {
    sim::Scenario scenario = ShortDrive(70);
    scenario.seed = i;
    scenario.hardware.described.lidars.push_back({.robot_from_lidar = {-0.3, 0, kPi}});
    Robot robot = scenario.hardware.described;
    spoil(i, scenario, robot);
    Localizer localizer(robot, map, scenario.Start());
    int scans = 0;
    for (Reading& reading : Record(scenario).readings) {
      localizer.Add(reading);
      if (reading.kind() == ReadingKind::kScan && ++scans % 11 == 0)
        survey.Add(std::to_string(i), *map,
                   PlacedScan::Of(std::move(reading), robot, localizer.estimate()));
    }
  }
  return survey.Culprits(map->map);
}

TEST(Culprits, AHealthyFleetOnATrueMapHasNone) {
  for (const Culprit& culprit : CulpritsOf([](int, sim::Scenario&, Robot&) {}))
    ADD_FAILURE() << culprit.detail;
}

TEST(Culprits, WhatOneRobotHasEverywhereIsItsMount) {
  const std::vector<Culprit> culprits = CulpritsOf([](int i, sim::Scenario&, Robot& robot) {
    if (i == 2) robot.lidars[1].robot_from_lidar.y += 0.04;
  });
  EXPECT_FALSE(culprits.empty());
  for (const Culprit& culprit : culprits) {
    EXPECT_EQ(culprit.robot_id, "2");
    EXPECT_TRUE(Contains(culprit.detail, "mount"));
  }
}

TEST(Culprits, WhatAllHaveAtOnePlaceIsTheMaps) {
  const Pose2 stack = ShortDrive().start * Pose2{5, -0.9, 0};
  const std::vector<Culprit> culprits = CulpritsOf(
      [&](int, sim::Scenario& scenario, Robot&) { scenario.world.AddBox(stack, 3, 0.4); });
  EXPECT_FALSE(culprits.empty());
  for (const Culprit& culprit : culprits) {
    ASSERT_TRUE(culprit.at) << culprit.detail;
    EXPECT_LT(Distance({culprit.at->x, culprit.at->y}, stack), 4);
  }
}

}  // namespace
}  // namespace rumbo::test
