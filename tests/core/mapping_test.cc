#include "tests/support/mapping.h"

#include <Eigen/Dense>

#include "core/base/random.h"
#include "core/mapping/map_check.h"
#include "core/mapping/smoother.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/jacobian.h"

namespace rumbo::test {
namespace {

using mapping::Factor;
using mapping::Kind;

TEST(Factors, DerivativesMatchNumericalOnes) {
  const Vector3 from(1, -2, 0.7);
  for (const Kind kind : {Kind::kPose, Kind::kPoint, Kind::kLine}) {
    const Factor factor = {.measured = {2, 0.4, kind == Kind::kPose ? 0.3 : 0},
                           .sensor = {0.2, 0.1}};
    const Vector3 to = Invert(factor, kind, from);
    const auto by_from = [&](const Vector3& d) {
      return Linearize(factor, kind, from + d, to).error;
    };
    const auto by_to = [&](const Vector3& d) {
      return Linearize(factor, kind, from, to + d).error;
    };
    const mapping::Linearized exact = Linearize(factor, kind, from, to);
    EXPECT_LT(exact.error.norm(), 1e-9);
    EXPECT_LT((exact.by_from - NumericalJacobian<3, 3>(by_from)).norm(), 1e-6);
    EXPECT_LT((exact.by_to - NumericalJacobian<3, 3>(by_to)).norm(), 1e-6);
  }
}

// Laps of twelve noisy steps round a circle, each tied to the lap before at every third pose.
std::vector<Factor> Ring(mapping::Smoother& smoother, int steps = 12) {
  Random random(1);
  std::vector<Factor> factors;
  const Matrix3 whitening = Vector3(500, 500, 1000).asDiagonal();
  const auto noise = [&random] {
    return Vector3{random.Normal(0.002), random.Normal(0.002), random.Normal(0.001)};
  };
  for (int i = 1; i <= steps; ++i) {
    factors.push_back({i - 1, i, Vector3(1, 0, kPi / 6) + noise(), whitening});
    smoother.AddVariable(Kind::kPose, factors.back());
    if (i >= 12 && i % 3 == 0)
      smoother.Add(factors.emplace_back(Factor{i - 12, i, noise(), whitening}));
    smoother.Update();
  }
  return factors;
}

TEST(Smoother, EqualsADenseSolveThroughItsReorderings) {
  constexpr int kSteps = 99;
  mapping::Smoother smoother;
  const std::vector<Factor> factors = Ring(smoother, kSteps);
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(3 * std::ssize(factors), 3 * (kSteps + 1));
  Eigen::VectorXd errors(jacobian.rows());
  for (Eigen::Index row = 0; const Factor& factor : factors) {
    const auto raw =
        Linearize(factor, Kind::kPose, smoother.value(factor.from), smoother.value(factor.to));
    jacobian.block<3, 3>(row, 3L * factor.from) = factor.whitening * raw.by_from;
    jacobian.block<3, 3>(row, 3L * factor.to) = factor.whitening * raw.by_to;
    errors.segment<3>(row) = factor.whitening * raw.error;
    row += 3;
  }
  const Eigen::MatrixXd free = jacobian.rightCols(3 * kSteps);
  const Eigen::MatrixXd covariance = (free.transpose() * free).inverse();
  // A dense step from its values goes nowhere, beside errors of 2 mm in each factor.
  EXPECT_LT((covariance * (free.transpose() * errors)).lpNorm<Eigen::Infinity>(), 1e-4);
  const std::vector<int> wanted = {6, 7, 8, 195, 196, 197};
  const Eigen::MatrixXd joint = covariance(wanted, wanted);
  EXPECT_TRUE(smoother.Marginal(3, 66).isApprox(joint, 0.01));

  const Pose2 before = smoother.pose(66);
  smoother.Optimize();
  EXPECT_TRUE(Near(smoother.pose(66), before, 1e-4, 1e-4));
  EXPECT_TRUE(smoother.Marginal(3, 66).isApprox(joint, 0.01));
}

TEST(Smoother, AWrongClosureDoesNotFoldTheMap) {
  mapping::Smoother smoother;
  Ring(smoother);
  smoother.Optimize();
  const Pose2 before = smoother.pose(6);
  smoother.Add({.from = 0, .to = 6, .whitening = 500 * Matrix3::Identity(), .robust = true});
  smoother.Optimize();
  EXPECT_TRUE(Near(smoother.pose(6), before, 0.001, 0.001));
}

// The worst error, with the origin at the true start.
double WorstError(const sim::Scenario& scenario, const Recording& recording,
                  const mapping::MapperOptions& options) {
  return WorstError(*MapFrom(scenario.hardware.described, recording.readings, options).paths[0],
                    recording, scenario.start);
}

TEST(FrontEnd, AStepsCovarianceIsThatOfItsError) {
  for (const bool match_scans : {false, true}) {
    std::vector<double> nees;
    for (int seed = 0; seed < 12; ++seed) {
      const sim::Scenario scenario = ShortDrive(30, DriveType::kDifferential, seed);
      const Recording recording = Record(scenario);
      const auto keyframes =
          Reckon(scenario.hardware.described, recording.readings, match_scans).keyframes;
      for (std::size_t i = 2; i < keyframes.size(); ++i) {
        const Vector3 error = Minus(Between(keyframes[i - 1].reckoned, keyframes[i].reckoned),
                                    Between(recording.TruthAt(keyframes[i - 1].stamp),
                                            recording.TruthAt(keyframes[i].stamp)));
        nees.push_back(error.dot(keyframes[i].step_covariance.inverse() * error));
      }
    }
    const Statistics all = Summarize(nees);
    std::printf("NEES of a step: median %.2f, mean %.2f\n", all.median, all.mean);
    EXPECT_TRUE(Within(all.median, 1, 6)) << match_scans;
  }
}

TEST(Mapper, LinesAloneCloseARingCorridor) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{10, 0, kPi / 2}, {10, 6, kPi}, {0, 6, -kPi / 2}, {}},
                            .drive_s = 70};
  scenario.hardware.has_gyro = false;
  scenario.hardware.lidars[0].beams = 180;
  scenario.world.AddBox({5, 3, 0}, 12, 8);
  scenario.world.AddBox({5, 3, 0}, 8, 4);
  const Recording recording = Record(scenario);
  EXPECT_GT(WorstError(scenario, recording, {.graph = {.match_scans = false, .wall_lines = false}}),
            0.5);
  EXPECT_LT(WorstError(scenario, recording, {.graph = {.match_scans = false}}), 0.1);
}

TEST(Mapper, FindsThePolesInScans) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{6, 0, kPi / 2}, {6, 4, kPi}, {0, 4, -kPi / 2}, {}},
                            .drive_s = 45};
  scenario.world.AddBox({3, 2, 0}, 10, 8);
  scenario.world.poles = {{{2, 1.2}, 0.1}, {{4.5, 2.8}, 0.15}, {{7, 2}, 0.08}, {{1, 5}, 0.1}};
  const std::vector<Landmark> found =
      MapFrom(scenario.hardware.described, Record(scenario).readings).map.landmarks;
  ASSERT_EQ(found.size(), scenario.world.poles.size());
  for (const sim::Pole& pole : scenario.world.poles) {
    const auto error_m = [&](const Landmark& landmark) {
      return std::hypot(landmark.position.x - pole.centre.x, landmark.position.y - pole.centre.y);
    };
    const Landmark nearest = std::ranges::min(found, {}, error_m);
    EXPECT_LT(error_m(nearest), 0.04);
    EXPECT_NEAR(nearest.radius_m, pole.radius_m, 0.02);
  }
}

TEST(Mapper, TakesNoColumnForAPoleAndEndsLinesWithTheirWalls) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{9, 0, kPi / 2}, {9, 6, kPi}, {0, 6, -kPi / 2}, {}},
                            .drive_s = 60};
  scenario.world.AddBox({4.5, 3, 0}, 14, 11);
  scenario.world.AddBox({4.5, 3, 0}, 4, 1);
  for (const Pose2& column : {Pose2{1.2, 1.5, 0}, {7.8, 4.6, 0.5}, {5, -1.2, 1}, {3, 7.2, 0}})
    scenario.world.AddBox(column, 0.2 + column.yaw / 5, 0.2 + column.yaw / 5);
  const mapping::MappingResult result =
      MapFrom(scenario.hardware.described, Record(scenario).readings);
  EXPECT_TRUE(result.map.landmarks.empty());
  EXPECT_GE(result.wall_lines.size(), 6);
  for (const auto& [from, to] : result.wall_lines) {
    for (const Point2& end : {from, to}) EXPECT_LT(ToNearestWall(scenario.world, end), 0.12);
  }
}

TEST(MapCheck, AgreesWithAGoodMapAndDisputesATornOne) {
  const sim::Scenario scenario = ShortDrive(40);
  const Recording recording = Record(scenario);
  mapping::MappingResult result = MapFrom(scenario.hardware.described, recording.readings);
  mapping::MappedPath& path = *result.paths[0];
  const auto retraced = [&] {
    mapping::MapCheck map_check(scenario.hardware.described, mapping::MapCheck::Prepare(result.map),
                                {&path, 1});
    for (const Reading& reading : recording.readings) map_check.Add(reading);
    return map_check;
  };
  const mapping::MapCheck good = retraced();
  EXPECT_TRUE(good.disputed().empty());
  std::vector<PosePair> pairs = PairByTime(good.trajectory(), recording.truth);
  Align(scenario.start, pairs);
  EXPECT_LT(Evaluate(pairs).position_m.max, 0.06);

  const std::size_t half = path.rows.size() / 2;
  for (TrackPoint& row : std::span(path.rows).subspan(half)) row.pose.y += 1;
  const mapping::MapCheck torn = retraced();
  ASSERT_EQ(torn.disputed().size(), path.rows.size() - half);
  EXPECT_EQ(torn.disputed().front().stamp, path.rows[half].stamp);
  EXPECT_EQ(torn.trajectory().back().pose, path.rows.back().pose);
}

TEST(Mapper, RefusesALogThatSawNothing) {
  const mapping::Trajectory blind = Reckon({}, {{kSecond, OdometryPose{}}});
  EXPECT_TRUE(Fails(mapping::BuildMap({&blind, 1}).status(), "scans or sightings"));
}

}  // namespace
}  // namespace rumbo::test
