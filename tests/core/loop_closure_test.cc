#include "core/mapping/loop_closure.h"

#include <gtest/gtest.h>

#include <cstdio>

#include "sim/aisles.h"
#include "sim/ring.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

struct Closures {
  int all = 0;
  int wrong = 0;
  int wrong_and_sure = 0;  // The truth is beyond what its information allows too.
  int far_back = 0;
  int taken_back = 0;
};

Closures Close(const mapping::Trajectory& trajectory, const Recording& recording,
               double tolerance_m = 0.5) {
  const std::vector<mapping::Submap> submaps = mapping::CutIntoSubmaps({&trajectory, 1});
  mapping::LoopCloser closer({&trajectory, 1}, submaps, nullptr);
  closer.Close();
  const auto truth = [&](int node) {
    return recording.TruthAt(trajectory.keyframes[submaps[node].middle()].stamp);
  };
  Closures closures = {.taken_back = closer.taken_back()};
  for (const mapping::SubmapGraph::Edge& edge : closer.graph().edges()) {
    if (edge.information.isZero(0)) continue;
    ++closures.all;
    closures.far_back += std::abs(edge.from - edge.to) > 30 ? 1 : 0;
    const Pose2 right = Between(truth(edge.from), truth(edge.to));
    if (Near(edge.pose, right, tolerance_m, 0.1)) continue;
    ++closures.wrong;
    const Vector3 error = Minus(edge.pose, right);
    closures.wrong_and_sure += error.dot(edge.information * error) > 21 ? 1 : 0;
  }
  return closures;
}

// How far apart the last row and the first visit to its place are, beyond the truth.
double Gap(const std::vector<TrackPoint>& rows, const Recording& recording) {
  const Pose2 end = recording.TruthAt(rows.back().stamp);
  const TrackPoint first = std::ranges::min(
      std::span(rows).first(rows.size() / 2), {},
      [&](const TrackPoint& row) { return Distance(recording.TruthAt(row.stamp), end); });
  return Distance(Between(first.pose, rows.back().pose),
                  Between(recording.TruthAt(first.stamp), end));
}

sim::Scenario UpAndDownTheAisles(int seed) {
  sim::Scenario scenario = sim::IdenticalAisles(DriveType::kDifferential, seed);
  scenario.hardware.has_gyro = false;
  scenario.hardware.lidars[0].range_max_m = 3 + seed % 4;
  scenario.hardware.described.lidars[0].range_sigma_fraction = 0.02;
  scenario.start = {0, -8.75, 0};
  scenario.route.clear();
  double x = 19.3;
  for (const int aisle : {0, 1, 2, 3, 4, 5, 2, 0}) {
    if (!scenario.route.empty())
      scenario.route.push_back({-x, 3.5 * aisle - 8.75, x > 0 ? 0 : kPi});
    scenario.route.push_back({x, 3.5 * aisle - 8.75, kPi / 2});
    x = -x;
  }
  scenario.top_speed_m_per_s = 1.5;
  scenario.drive_s = 290;
  return scenario;
}

// Nothing but rows of posts is in view. Each row overlaps the next by a third.
sim::Scenario Fences(int seed, double pitch_m, int posts) {
  sim::Scenario scenario = sim::Ring(DriveType::kDifferential, seed, 300);
  scenario.world = {};
  Random random(seed);
  for (const Pose2& corner : scenario.route) {
    for (int first = 0; first * pitch_m < 70; first += posts * 2 / 3) {
      const double side = random.Uniform(0, 1) < 0.5 ? -1 : 1;
      const double beside_m = side * random.Uniform(2, 4);
      for (int post = first; post < first + posts; ++post) {
        const double along_m = post * pitch_m;
        if (side < 0 || (along_m > 5 && along_m < 70))
          scenario.world.AddBox(corner * Pose2{along_m, beside_m, 0}, 0.2, 0.2);
      }
    }
  }
  return scenario;
}

bool HasSlipped(const mapping::Trajectory& trajectory, const Recording& recording, double by_m) {
  const std::span keyframes = std::span(trajectory.keyframes).subspan(1);
  return std::ranges::adjacent_find(keyframes, [&](const auto& from, const auto& to) {
           return Distance(Between(from.reckoned, to.reckoned),
                           Between(recording.TruthAt(from.stamp), recording.TruthAt(to.stamp))) >
                  by_m;
         }) != keyframes.end();
}

TEST(SubmapGraph, RelatesNodesAsSamplesOfItsEdgesDo) {
  const std::vector<mapping::SubmapGraph::Edge> edges = {
      {0, 1, {4, 1, 0.7}, Vector3(1e-3, 4e-4, 1e-4).asDiagonal()},
      {2, 1, {-3, 2, -2}, Vector3(2e-4, 2e-3, 3e-4).asDiagonal()},
      {0, 2, {}, Matrix3::Identity()}};
  mapping::SubmapGraph graph(4);
  for (const auto& edge : edges) graph.Add(edge);
  const auto related = graph.Relate(0);
  ASSERT_EQ(related.size(), 3);
  EXPECT_EQ(related[2].hops, 2);
  Random random(1);
  Matrix3 spread = Matrix3::Zero();
  for (int i = 0; i < 4000; ++i) {
    const auto drawn = [&random](const mapping::SubmapGraph::Edge& edge) {
      Vector3 error = edge.covariance.diagonal().cwiseSqrt();
      for (double& value : error) value = random.Normal(value);
      return Plus(edge.pose, error);
    };
    const Pose2 first = drawn(edges[0]);
    const Vector3 error = Minus(related[2].pose * drawn(edges[1]) * Inverse(first), {});
    spread += error * error.transpose() / 4000;
  }
  EXPECT_TRUE(spread.isApprox(related[2].covariance, 0.06)) << spread;
  EXPECT_EQ(graph.Relate(0, 0.1).size(), 2);
  EXPECT_EQ(graph.Relate(0, HUGE_VAL, &graph.edges()[1])[2].hops, 1);
  graph.Truncate(1);
  EXPECT_EQ(graph.Relate(0).size(), 2);
}

TEST(LoopAccuracy, TwoKilometresCloseDespiteTheirDrift) {
  int far_off = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const sim::Scenario scenario = sim::Ring(DriveType::kDifferential, seed);
    const Recording recording = Record(scenario);
    const mapping::Trajectory trajectory = Reckon(scenario.hardware.described, recording.readings);
    std::vector<TrackPoint> reckoned;
    reckoned.reserve(trajectory.rows.size());
    for (const auto& row : trajectory.rows) reckoned.push_back({row.stamp, row.reckoned});
    const double drift_m = Gap(reckoned, recording);
    const double gap_m =
        Gap(Value(mapping::BuildMap({&trajectory, 1}, {.resolution_m = 0.25})).paths[0]->rows,
            recording);
    std::printf("seed %d: %.1f m of drift, and %.3f m on the map\n", seed, drift_m, gap_m);
    far_off += drift_m > 15 ? 1 : 0;
    EXPECT_LT(gap_m, 0.15) << seed;
  }
  EXPECT_GE(far_off, 8) << "a drift is random, and may be small by chance";
}

TEST(LoopAccuracy, NoFalseClosureSurvivesAmongIdenticalAisles) {
  Closures total;
  for (int seed = 0; seed < 20; ++seed) {
    const sim::Scenario scenario = UpAndDownTheAisles(seed);
    const Recording recording = Record(scenario);
    const Closures closures =
        Close(Reckon(scenario.hardware.described, recording.readings), recording);
    EXPECT_EQ(closures.wrong, 0) << seed;
    total.far_back += closures.far_back > 0 ? 1 : 0;
    total.all += closures.all;
    total.taken_back += closures.taken_back;
  }
  std::printf("%d closures; %d loops taken back; %d drives closed a long loop\n", total.all,
              total.taken_back, total.far_back);
  EXPECT_GE(total.far_back, 10);
}

// In these drives two different aisles match from end to end, and round the corners. Only the
// odometry speaks against that.
TEST(LoopAccuracy, AnotherAisleIsNotTakenForASlipOfTheOdometry) {
  for (const int seed : {20, 42, 50}) {
    const sim::Scenario scenario = UpAndDownTheAisles(seed);
    const Recording recording = Record(scenario);
    EXPECT_EQ(Close(Reckon(scenario.hardware.described, recording.readings), recording).wrong, 0)
        << seed;
  }
}

// Each fence has 18 posts, so a view of it fits nearly as well one post further on.
TEST(LoopAccuracy, ALoopAlongFencesClosesOnTheRightPost) {
  constexpr double kPitchM = 0.8;
  for (int seed = 0; seed < 6; ++seed) {
    const sim::Scenario scenario = Fences(seed, kPitchM, 18);
    const Recording recording = Record(scenario);
    const mapping::Trajectory trajectory = Reckon(scenario.hardware.described, recording.readings);
    EXPECT_FALSE(HasSlipped(trajectory, recording, kPitchM / 2)) << seed;
    const Closures closures = Close(trajectory, recording);
    EXPECT_GT(closures.far_back, 10) << seed;
    EXPECT_EQ(closures.wrong, 0) << seed;
  }
}

// With posts this close, the drift between two submaps is often half the way to the next post.
TEST(LoopAccuracy, AMatchThatMayBeOnTheNextPostIsNotSure) {
  Closures total;
  int open = 0;
  for (const double pitch_m : {0.5, 0.6, 1.0}) {
    for (int seed = 0; seed < 12; ++seed) {
      const sim::Scenario scenario = Fences(seed / 2, pitch_m, seed % 2 == 0 ? 12 : 18);
      const Recording recording = Record(scenario);
      const Closures closures = Close(Reckon(scenario.hardware.described, recording.readings),
                                      recording, std::min(0.5, 0.6 * pitch_m));
      total.all += closures.all;
      total.wrong += closures.wrong;
      total.wrong_and_sure += closures.wrong_and_sure;
      open += closures.far_back == 0 ? 1 : 0;
    }
  }
  std::printf("%d closures; %d wrong, and %d of those sure; %d drives stay open\n", total.all,
              total.wrong, total.wrong_and_sure, open);
  EXPECT_LE(total.wrong, total.all / 50);
  EXPECT_LE(total.wrong_and_sure, total.all / 200);
  EXPECT_LE(open, 3);
}

// A scan has about a dozen returns here, and fits the post behind better than the right one.
TEST(LoopAccuracy, AFewReturnsDoNotMoveTheRobotBackByAPost) {
  int slipped = 0;
  for (const double pitch_m : {1.0, 1.5}) {
    for (int seed = 0; seed < 6; ++seed) {
      const sim::Scenario scenario = Fences(seed, pitch_m, 30);
      const Recording recording = Record(scenario);
      slipped += HasSlipped(Reckon(scenario.hardware.described, recording.readings), recording, 0.5)
                     ? 1
                     : 0;
    }
  }
  EXPECT_LE(slipped, 2);
}

TEST(LoopCloser, TakesBackALoopOnACopyOfTheStart) {
  sim::Scenario scenario = sim::Ring(DriveType::kDifferential, 1, 600);
  const auto is_between = [](const sim::Wall& wall, double low, double high) {
    return wall.from.y < 10 && wall.from.x > low && wall.from.x < high;
  };
  std::vector<sim::Wall>& walls = scenario.world.walls;
  std::erase_if(walls, [&](const sim::Wall& wall) { return is_between(wall, -55, -1); });
  for (const sim::Wall& wall : std::vector(walls)) {
    if (is_between(wall, -1, 24))
      walls.push_back({{wall.from.x - 45, wall.from.y}, {wall.to.x - 45, wall.to.y}});
  }
  Recording recording = Record(scenario);
  const Closures closures =
      Close(Reckon(scenario.hardware.described, recording.readings), recording);
  EXPECT_EQ(closures.taken_back, 1);
  EXPECT_EQ(closures.wrong, 0);
  EXPECT_GT(closures.all, 8);
}

}  // namespace
}  // namespace rumbo::test
