#include "core/map/change_evidence.h"

#include <gtest/gtest.h>

#include <cstdio>

#include "core/grid/beam_tally.h"
#include "core/map/automatic_accept.h"
#include "core/map/prepared_map.h"
#include "sim/warehouse.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

constexpr int kRobots = 8;
constexpr int kRoundS = 240;
constexpr int kPeriodS = 10;
constexpr int kDayS = 86400;
constexpr double kLeastAgeS = 60;

// A hall with columns, where boxes stand in three quarters of the slots.
class Stock {
 public:
  Stock() : fixed_{.walkers = sim::Warehouse(DriveType::kDifferential, 0, 0).world.walkers} {
    fixed_.AddBox({0.013, 0.021, 0}, 28, 18);
    for (const double y : {-8.3, -5.25, -1.75, 1.75, 5.25, 8.3}) {
      if (std::abs(y) < 8) {
        for (const double x : {-12.2, 12.1}) fixed_.AddBox({x, y + x / 50, 0}, 0.3, 0.3);
      }
      for (int i = 0; i < 9; ++i) slots_.push_back({{1.95 * (i - 4), y, 0}, {}});
    }
    for (int i = 0; i < 40; ++i) Fill(Pick(false));
  }

  // Returns the new faces.
  std::vector<sim::Wall> MoveATenth() {
    std::vector<Slot*> emptied;
    while (emptied.size() < 4) {
      if (Slot* slot = &Pick(true); std::ranges::count(emptied, slot) == 0) emptied.push_back(slot);
    }
    std::vector<sim::Wall> faces;
    for (int i = 0; i < 4; ++i) std::ranges::copy(Fill(Pick(false)), std::back_inserter(faces));
    for (Slot* slot : emptied) slot->walls.clear();
    return faces;
  }

  const sim::World& fixed() const { return fixed_; }
  sim::World world() const {
    sim::World world = fixed_;
    for (const Slot& slot : slots_) std::ranges::copy(slot.walls, std::back_inserter(world.walls));
    return world;
  }

 private:
  struct Slot {
    Pose2 place;
    std::vector<sim::Wall> walls;
  };

  Slot& Pick(bool full) {
    while (true) {
      if (Slot& slot = slots_[random_.Bits() % slots_.size()]; slot.walls.empty() != full)
        return slot;
    }
  }

  const std::vector<sim::Wall>& Fill(Slot& slot) {
    const Pose2 place = slot.place * Pose2{random_.Uniform(-0.2, 0.2), random_.Uniform(-0.1, 0.1),
                                           random_.Uniform(-0.15, 0.15)};
    sim::World box;
    box.AddBox(place, random_.Uniform(0.8, 1.3), 0.8);
    return slot.walls = box.walls;
  }

  Random random_{1};
  sim::World fixed_;
  std::vector<Slot> slots_;
};

Point2 Along(const sim::Wall& wall, double share) {
  return {std::lerp(wall.from.x, wall.to.x, share), std::lerp(wall.from.y, wall.to.y, share)};
}

struct Round {
  double rmse_m = 0;
  double tracking = 0;
  double longest_wrong_s = 0;  // For which a robot was TRACKING, and over 0.5 m off.
  std::vector<Pose2> places;   // From which robots looked.
  std::vector<KeptScan> scans;
};

Round DriveRound(const sim::World& world, const std::shared_ptr<const PreparedMap>& map, int day,
                 SiteChanges& changes) {
  std::vector<BeamTally> periods;
  for (int i = 0; i <= kRoundS / kPeriodS; ++i) periods.emplace_back(*map->map.grid);
  Round round;
  int scans = 0;
  for (int robot = 0; robot < kRobots; ++robot) {
    sim::Scenario scenario = sim::Warehouse(DriveType::kDifferential, 0, day * kRobots + robot);
    scenario.world = world;
    for (sim::Walker& walker : scenario.world.walkers) walker.head_start_s += 7 * day;
    scenario.drive_s = kRoundS;
    Localizer localizer(scenario.hardware.described, map, scenario.Start());
    WitnessFilter filter;
    const Recording recording = Record(scenario);
    Stamp right_at = recording.readings.front().stamp;
    for (const Reading& reading : recording.readings) {
      localizer.Add(reading);
      const auto* scan = std::get_if<Scan>(&reading.data);
      if (scan == nullptr) continue;
      const Estimate now = localizer.estimate();
      const Pose2 truth = recording.TruthAt(now.stamp);
      round.rmse_m += Square(Distance(now.map_from_robot, truth));
      const bool tracks = now.status == TrackingStatus::kTracking;
      round.tracking += tracks ? 1 : 0;
      if (!tracks || Distance(now.map_from_robot, truth) < 0.5) right_at = now.stamp;
      round.longest_wrong_s = std::max(round.longest_wrong_s, ToSeconds(now.stamp - right_at));
      if (++scans % 20 == 0) round.places.push_back(truth);
      if (!filter.Takes(now)) continue;
      const PlacedScan placed = PlacedScan::Of(Reading(reading), scenario.hardware.described, now);
      TraceScan(placed, periods.at(now.stamp / kSecond / kPeriodS));
      if (scans % 8 == 0)
        round.scans.push_back(
            {now.map_from_robot, placed.lidar.robot_from_lidar * Point2{}, placed.Ends(120)});
    }
  }
  changes.CarryTo(map->map);
  for (int i = 0; const BeamTally& period : periods)
    changes.Add(period, map->map, kDayS * (day + 1) + kPeriodS * i++, kLeastAgeS, {});
  round.rmse_m = std::sqrt(round.rmse_m / scans);
  round.tracking /= scans;
  return round;
}

// What the server would make of the day's changes with nobody's leave.
std::shared_ptr<const PreparedMap> NextVersion(std::shared_ptr<const PreparedMap> map,
                                               const SiteChanges& changes, const Round& round,
                                               int day, bool draws) {
  const auto now_s = static_cast<std::uint32_t>(kDayS * (day + 1) + kRoundS);
  const ChangeProposal proposal(changes, map->map, now_s, kLeastAgeS, {});
  std::optional<Map> next = AutomaticVersion(*map, changes, proposal, draws, round.scans, now_s);
  return next ? std::make_shared<const PreparedMap>(*std::move(next)) : std::move(map);
}

// Whether at least a hundredth of the round's views, from within a lidar's useful reach, show it.
bool IsInView(const Point2& point, const sim::World& world, const std::vector<Pose2>& places) {
  const auto shows = [&](const Pose2& place) {
    const double range_m = Norm(point.x - place.x, point.y - place.y);
    return range_m < 8 &&
           world.Cast({place.x, place.y, std::atan2(point.y - place.y, point.x - place.x)}) >
               range_m - 0.01;
  };
  return 100 * std::ranges::count_if(places, shows) >= std::ssize(places);
}

// The distance from each of some points of the walls to the map's nearest.
std::vector<double> Offsets(const sim::World& world, const PreparedMap& map) {
  std::vector<double> offsets_m;
  for (const sim::Wall& wall : world.walls) {
    const int count = 1 + static_cast<int>(Norm(wall.to.x - wall.from.x, wall.to.y - wall.from.y));
    for (int i = 0; i < count; ++i) {
      const OccupancyGrid& grid = *map.map.grid;
      const Point2 at = Inverse(grid.map_from_grid) * Along(wall, (i + 0.5) / count);
      offsets_m.push_back(
          std::abs(
              map.field->AtGridPoint(at.x / grid.resolution_m, at.y / grid.resolution_m).distance) *
          grid.resolution_m);
    }
  }
  return offsets_m;
}

// RUMBO_ROUNDS=30 runs the whole month, here and in the next two.
TEST(FleetAccuracy, AutomaticChangesKeepAMapTrueWhileItsStockMoves) {
  Stock stock;
  const auto first =
      std::make_shared<const PreparedMap>(Map{sim::Rasterize(stock.world(), 0.05, {10, 0})});
  std::shared_ptr<const PreparedMap> map = first;
  sim::World ever = stock.world();
  SiteChanges changes;
  for (int day = 0; day < AskedSize("RUMBO_ROUNDS").value_or(2); ++day) {
    const std::vector<sim::Wall> faces = stock.MoveATenth();
    std::ranges::copy(faces, std::back_inserter(ever.walls));
    const sim::World world = stock.world();
    const Round round = DriveRound(world, map, day, changes);
    map = NextVersion(map, changes, round, day, /*draws=*/true);
    const OccupancyGrid& grid = *map->map.grid;

    int in_view = 0;
    int on_map = 0;
    for (const sim::Wall& face : faces) {
      for (const double share : {0.2, 0.35, 0.5, 0.65, 0.8}) {
        if (!IsInView(Along(face, share), world, round.places)) continue;
        ++in_view;
        on_map += IsWall(grid, Along(face, share)) ? 1 : 0;
      }
    }
    const OccupancyGrid stood = sim::Rasterize(ever, 0.1, {10, 0});
    int strays = 0;
    for (int y = 0; y < grid.height; ++y) {
      for (int x = 0; x < grid.width; ++x)
        strays += grid.At(x, y) == Cell::kOccupied && !IsWall(stood, grid.CentreOf(x, y)) ? 1 : 0;
    }
    const std::vector<double> then = Offsets(stock.fixed(), *first);
    double drift_m = 0;
    for (std::size_t i = 0; const double offset_m : Offsets(stock.fixed(), PreparedMap(Map{grid})))
      drift_m = std::max(drift_m, std::abs(offset_m - then[i++]));
    std::printf(
        "round %d: RMSE %.4f m, tracking %.3f, %d of %d drawn, %d strays, drift %.4f m, %zu "
        "cells\n",
        day + 1, round.rmse_m, round.tracking, on_map, in_view, strays, drift_m,
        changes.evidence.cells.size());
    EXPECT_LT(round.rmse_m, 0.03);
    EXPECT_GT(round.tracking, 0.98);
    EXPECT_GE(10 * on_map, 9 * in_view);
    EXPECT_EQ(strays, 0);
    EXPECT_LE(drift_m, 0.02);
  }
}

// Unless a number of rounds is asked for, two are driven, each after five days' moves.
TEST(FleetAccuracy, WithOnlyLearnedWeightsNoRobotIsTrackingAtAWrongPose) {
  const std::optional<int> asked = AskedSize("RUMBO_ROUNDS");
  Stock stock;
  const OccupancyGrid first = sim::Rasterize(stock.world(), 0.05, {10, 0});
  auto map = std::make_shared<const PreparedMap>(Map{first});
  SiteChanges changes;
  for (int day = 0; day < asked.value_or(10); ++day) {
    stock.MoveATenth();
    if (!asked && day % 5 != 4) continue;
    const Round round = DriveRound(stock.world(), map, day, changes);
    map = NextVersion(map, changes, round, day, /*draws=*/false);
    std::printf("day %d: RMSE %.4f m, tracking %.3f, wrong for at most %.1f s, %zu weights\n",
                day + 1, round.rmse_m, round.tracking, round.longest_wrong_s,
                map->map.weights.size());
    EXPECT_EQ(round.longest_wrong_s, 0) << "day " << day + 1;
  }
  EXPECT_EQ(map->map.grid, first);
  int doubted = 0;
  int doubted_of_the_building = 0;
  const OccupancyGrid building = sim::Rasterize(stock.fixed(), 0.05, {10, 0});
  for (const auto& [cell, percent] : map->map.weights) {
    const auto [y, x] = std::div(static_cast<int>(cell), first.width);
    doubted += percent < 20 ? 1 : 0;
    doubted_of_the_building += percent < 20 && IsWall(building, first.CentreOf(x, y)) ? 1 : 0;
  }
  EXPECT_GT(doubted, 500);
  EXPECT_LT(20 * doubted_of_the_building, doubted);
}

// The stock moves every day. Every fifteenth day is driven, or all of RUMBO_ROUNDS.
TEST(FleetAccuracy, OnTheFirstDaysMapARobotIsNeverLongTrackingAtAWrongPose) {
  const std::optional<int> asked = AskedSize("RUMBO_ROUNDS");
  Stock stock;
  const auto first =
      std::make_shared<const PreparedMap>(Map{sim::Rasterize(stock.world(), 0.05, {10, 0})});
  for (int day = 0; day < asked.value_or(30); ++day) {
    stock.MoveATenth();
    if (!asked && day % 15 != 14) continue;
    SiteChanges unused;
    const Round round = DriveRound(stock.world(), first, day, unused);
    std::printf("day %d: RMSE %.4f m, tracking %.3f, wrong for at most %.1f s\n", day + 1,
                round.rmse_m, round.tracking, round.longest_wrong_s);
    EXPECT_LE(round.longest_wrong_s, 2) << "day " << day + 1;
    EXPECT_GT(round.tracking, 0.95) << "day " << day + 1;
  }
}

TEST(ChangeEvidence, DrawsOnlyWhatLastsAndIsNoRobot) {
  sim::World room;
  room.AddBox({}, 8, 6);
  const OccupancyGrid mapped = sim::Rasterize(room, 0.05, {});
  sim::World occupied = room;
  occupied.poles.push_back({{2, 0}, 0.25});
  ChangeEvidence evidence;
  const auto look = [&](const sim::World& world, int from_s, int to_s) {
    for (int time_s = from_s; time_s < to_s; time_s += 10) {
      std::vector<Vector2> ends;
      for (int i = 0; i < 360; ++i) {
        const double angle = i * kPi / 180;
        ends.emplace_back(world.Cast({0, 0, angle}) * Vector2(std::cos(angle), std::sin(angle)));
      }
      BeamTally tally(mapped);
      tally.Add({}, Vector2::Zero(), ends, {});
      evidence.Add(tally, mapped, {}, time_s);
    }
  };
  const auto is_drawn = [&](const std::vector<Point2>& robots) {
    OccupancyGrid grid = mapped;
    const bool has_changes = !evidence.Apply(600, robots, grid).empty();
    EXPECT_EQ(has_changes, grid != mapped);
    return IsWall(grid, {1.75, 0});
  };
  look(occupied, 0, 500);
  EXPECT_FALSE(is_drawn({}));
  look(occupied, 500, 700);
  EXPECT_TRUE(is_drawn({{0, 0}}));
  EXPECT_FALSE(is_drawn({{2, 0}}));
  look(room, 700, 2000);
  EXPECT_FALSE(is_drawn({}));
  EXPECT_LT(evidence.cells.size(), 200);
}

}  // namespace
}  // namespace rumbo::test
