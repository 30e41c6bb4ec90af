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

// Twelve noisy steps round a circle, and a closure.
std::vector<Factor> Ring(mapping::Smoother& smoother) {
  Random random(1);
  std::vector<Factor> factors;
  for (int i = 0; i < 12; ++i) {
    const Vector3 step(1 + random.Normal(0.002), random.Normal(0.002),
                       kPi / 6 + random.Normal(0.001));
    factors.push_back({i, (i + 1) % 12, step, Vector3(500, 500, 1000).asDiagonal()});
    if (i < 11) {
      smoother.AddVariable(Kind::kPose, factors.back());
    } else {
      smoother.Add(factors.back());
    }
  }
  return factors;
}

TEST(Smoother, EqualsADenseSolve) {
  mapping::Smoother smoother;
  const std::vector<Factor> factors = Ring(smoother);
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(36, 36);
  Eigen::VectorXd errors(36);
  Eigen::VectorXd values(36);
  for (const Factor& factor : factors) {
    const auto raw =
        Linearize(factor, Kind::kPose, smoother.value(factor.from), smoother.value(factor.to));
    const Eigen::Index row = 3L * factor.from;
    jacobian.block<3, 3>(row, row) = factor.whitening * raw.by_from;
    jacobian.block<3, 3>(row, 3L * factor.to) = factor.whitening * raw.by_to;
    errors.segment<3>(row) = factor.whitening * raw.error;
    values.segment<3>(row) = smoother.value(factor.from);
  }
  const Eigen::MatrixXd free = jacobian.rightCols(33);
  const Eigen::MatrixXd covariance = (free.transpose() * free).inverse();
  values.tail(33) -= covariance * (free.transpose() * errors);

  smoother.Update();
  for (int i = 1; i < 12; ++i)
    EXPECT_LT((smoother.value(i) - values.segment<3>(3L * i)).norm(), 1e-9);
  const std::vector<int> wanted = {6, 7, 8, 21, 22, 23};
  const Eigen::MatrixXd joint = covariance(wanted, wanted);
  EXPECT_TRUE(smoother.Marginal(3, 8).isApprox(joint, 1e-8));
  smoother.Optimize();
  EXPECT_TRUE(smoother.Marginal(3, 8).isApprox(joint, 0.02));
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

TEST(MapCheck, AgreesWithAGoodMapAndDisputesATornOne) {
  const sim::Scenario scenario = ShortDrive(40);
  const Recording recording = Record(scenario);
  mapping::MappingResult result = MapFrom(scenario.hardware.described, recording.readings);
  mapping::MappedPath& path = *result.paths[0];
  const auto retraced = [&] {
    mapping::MapCheck map_check(scenario.hardware.described, mapping::MapCheck::Prepare(result.map),
                                path);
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
