#include "core/icp/icp.h"

#include <Eigen/Eigenvalues>
#include <cstdio>

#include "core/base/random.h"
#include "core/icp/icp_covariance.h"
#include "core/scan/scan_projector.h"
#include "sim/world.h"
#include "tests/support/expect.h"
#include "tests/support/jacobian.h"

namespace rumbo::test {
namespace {

constexpr Pose2 kFirst = {0.1, -0.05, 0.2};
constexpr Pose2 kMoved = {0.25, 0.1, 0.15};  // From the first scan to the second.
const Matrix3 kGuessCovariance = ToMatrix(Covariance3::FromSigmas(0.03, 0.02));

sim::World FurnishedRoom() {
  sim::World world = {.poles = {{{1, -1.6}, 0.2}}};
  world.AddBox({}, 8, 5);
  world.AddBox({2.5, 1.2, 0.5}, 1.2, 0.7);
  world.AddBox({-2, -1, 1.1}, 0.9, 0.9);
  return world;
}

sim::World Corner() { return {.walls = {{{2, 1.5}, {2, -30}}, {{2, 1.5}, {-30, 1.5}}}}; }

sim::World RoundRoom() {
  sim::World world;
  const auto rim = [](int i) {
    return Point2{3 * std::cos(i * kPi / 180), 3 * std::sin(i * kPi / 180)};
  };
  for (int i = 0; i < 360; ++i) world.walls.push_back({rim(i), rim(i + 1)});
  return world;
}

// Scans from one pose, each with fresh noise.
class Scanner {
 public:
  Scanner(const sim::World& world, const Pose2& pose) {
    for (int i = 0; i < 360; ++i) {
      exact_.ranges_m.push_back(static_cast<float>(world.Cast(pose * Pose2{0, 0, i * kPi / 180})));
    }
  }

  PooledVector<Beam> Next(Random& random) {
    Scan scan = exact_;
    for (float& range : scan.ranges_m) {
      range = range < 6 ? range + static_cast<float>(random.Normal(RangeSigma(lidar_, range))) : 0;
    }
    return BeamsOf(projector_.Project(scan, {}), lidar_);
  }

 private:
  Lidar lidar_;
  ScanProjector projector_ = {lidar_, Kernels::kSimd};
  Scan exact_ = {.angle_increment_rad = kPi / 180, .range_max_m = 10};
};

struct Trials {
  Matrix3 squared_error = Matrix3::Zero();
  Matrix3 information = Matrix3::Zero();
  double rank = 0;  // The mean number of directions that a trial says are constrained.
};

Trials Repeat(const sim::World& world, const IcpOptions& options, int count) {
  Random random(7);
  Scanner first(world, kFirst);
  Scanner second(world, kFirst * kMoved);
  Trials trials;
  for (int i = 0; i < count; ++i) {
    const LocalMap map(
        ExtractSegments(first.Next(random), options.metric == IcpMetric::kPointToPoint));
    const Pose2 guess =
        Plus(kMoved, {random.Normal(0.03), random.Normal(0.03), random.Normal(0.02)});
    const ScanFit fit =
        FitScan(map, Thinned(second.Next(random)), options, guess, kGuessCovariance, i);
    const Vector3 error = Minus(fit.pose, kMoved);
    trials.squared_error += error * error.transpose() / count;
    trials.information += fit.evidence.information / count;
    const Vector3 strengths =
        Eigen::SelfAdjointEigenSolver<Matrix3>(fit.evidence.information).eigenvalues();
    trials.rank += static_cast<double>((strengths.array() > 1).count()) / count;
  }
  return trials;
}

// For each constrained direction, the real standard deviation over the claimed one.
std::vector<double> SigmaRatios(const Trials& trials) {
  const Eigen::SelfAdjointEigenSolver<Matrix3> claimed(trials.information);
  std::vector<double> ratios;
  for (int i = 3 - static_cast<int>(std::ceil(trials.rank - 0.01)); i < 3; ++i) {
    const Vector3 axis = claimed.eigenvectors().col(i);
    const double information = claimed.eigenvalues()[i];
    ratios.push_back(std::sqrt(axis.dot(trials.squared_error * axis) * information));
  }
  return ratios;
}

TEST(ClosedForm, APairsDerivativesMatchNumericalOnes) {
  const Pose2 pose = {0.3, -0.2, 0.4};
  const Beam beam = {{2, 1}, {0.8, 0.6}, 2.2, 1e-4};
  const Segment segment = {{1.9, 1.3}, {-0.6, -0.8}};
  using Vector6 = Eigen::Matrix<double, 6, 1>;
  // Of the pose, the range, and the segment's offset and angle.
  const auto cost = [&](const Vector6& d) {
    const Vector2 end = Transform2(Plus(pose, d.head<3>())) * (beam.end + d[3] * beam.direction);
    const Vector2 normal = Transform2({0, 0, d[5]}) * segment.normal;
    return Eigen::Matrix<double, 1, 1>(
        7 * Square(normal.dot(end - segment.centre - d[4] * segment.normal)) / 2);
  };
  const auto gradient = [&](const Vector6& at) -> Vector6 {
    return NumericalJacobian<1, 6>([&](const Vector6& d) { return cost(at + d); }, 1e-4)
        .transpose();
  };
  const PairDerivatives d = DifferentiatePair({&beam, &segment, 7}, Transform2(pose));
  Eigen::Matrix<double, 3, 6> analytic;
  analytic << d.by_pose, d.by_range, d.by_segment;
  EXPECT_LT((NumericalJacobian<6, 6>(gradient, 1e-4).topRows<3>() - analytic).norm(), 1e-5);
}

TEST(ClosedForm, ASegmentsDerivativesMatchNumericalOnes) {
  PooledVector<Beam> beams;
  for (const double range_m : {2.0, 2.06, 2.07, 2.16, 2.2}) {
    const Vector2 direction =
        Transform2({0, 0, 0.04 * static_cast<double>(beams.size())}) * Vector2(1, 0);
    beams.push_back({direction * range_m, direction, range_m, 1e-4});
  }
  const Segment segment = FitSegment(beams);
  const auto numerical = NumericalJacobian<2, 5>([&](const Eigen::Matrix<double, 5, 1>& d) {
    PooledVector<Beam> moved = beams;
    for (int i = 0; i < 5; ++i) moved[i].end += d[i] * moved[i].direction;
    const Segment other = FitSegment(moved);
    return Vector2(segment.normal.dot(other.centre - segment.centre),
                   Perpendicular(segment.normal).dot(other.normal));
  });
  const auto analytic = SegmentByRanges(beams, segment);
  for (int i = 0; i < 5; ++i) EXPECT_LT((numerical.col(i) - analytic[i]).norm(), 1e-6);
}

TEST(ClosedForm, MatchesAThousandNoisyTrialsInEveryConstrainedDirection) {
  for (const auto& [name, world, constrained] : {std::tuple("furnished room", FurnishedRoom(), 3U),
                                                 {"corner", Corner(), 3U},
                                                 {"round room", RoundRoom(), 2U}}) {
    const std::vector<double> ratios = SigmaRatios(Repeat(world, {}, 1000));
    EXPECT_EQ(ratios.size(), constrained) << name;
    for (const double ratio : ratios) {
      std::printf("%s: real over claimed sigma %.2f\n", name, ratio);
      EXPECT_TRUE(Within(ratio, 1 / 1.5, 1.5)) << name;
    }
  }
}

TEST(Icp, TheHessianAndSampledCovariancesAreOfTheRightSize) {
  for (const IcpCovariance kind : {IcpCovariance::kHessian, IcpCovariance::kSampled}) {
    const std::vector<double> ratios =
        SigmaRatios(Repeat(FurnishedRoom(), {.covariance = kind}, 60));
    ASSERT_EQ(ratios.size(), 3);
    for (const double ratio : ratios) EXPECT_TRUE(Within(ratio, 0.5, 2)) << static_cast<int>(kind);
  }
}

TEST(Icp, EveryEstimatorButTheFixedOneSeesThatACorridorIsUnconstrained) {
  const sim::World corridor = {.walls = {{{-30, 1}, {30, 1}}, {{-30, -1}, {30, -1}}}};
  for (const IcpCovariance kind :
       {IcpCovariance::kClosedForm, IcpCovariance::kHessian, IcpCovariance::kSampled}) {
    EXPECT_EQ(SigmaRatios(Repeat(corridor, {.covariance = kind}, 20)).size(), 2)
        << static_cast<int>(kind);
  }
  const Trials fixed =
      Repeat(corridor, {.covariance = IcpCovariance::kFixed, .fixed_sigma_m = 0.02}, 2);
  EXPECT_NEAR(fixed.information(0, 0), 2500, 1e-6);
}

TEST(Icp, PointToPointFindsThePoseToo) {
  const Trials trials =
      Repeat(FurnishedRoom(), {IcpMetric::kPointToPoint, IcpCovariance::kHessian}, 50);
  EXPECT_LT(trials.squared_error.diagonal().cwiseSqrt().maxCoeff(), 0.01);
}

TEST(Icp, RejectsWhatWasNotThereBefore) {
  Random random(1);
  sim::World world = FurnishedRoom();
  const LocalMap map(ExtractSegments(Scanner(world, kFirst).Next(random)));
  world.AddBox({0, 2.1, 0}, 3, 0.3);
  world.poles.push_back({{-0.5, -0.3}, 0.25});
  const ScanFit fit = FitScan(map, Scanner(world, kFirst * kMoved).Next(random), {},
                              {0.2, 0.13, 0.13}, kGuessCovariance, 0);
  EXPECT_TRUE(Near(fit.pose, kMoved, 0.01, 0.005));
  EXPECT_LT(fit.score, 0.8);
}

// The robot is about to pass the ends of two shelves, which it sees edge on. As noise will have it,
// their segments reach a little into the aisle.
TEST(Icp, TheEndOfAShelfDoesNotDrawTheReturnsFromItsSide) {
  const Eigen::Matrix2d noise = Vector2(1e-5, 1e-4).asDiagonal();
  PooledVector<Segment> segments;
  sim::World world;
  for (const double side : {-1, 1}) {
    world.AddBox({2, 1.7 * side, 0}, 4, 1);
    segments.push_back({{0, 1.3 * side}, {-1, 0}, 0.2, noise});
    for (int i = 0; i < 5; ++i)
      segments.push_back({{0.4 + 0.8 * i, 1.2 * side}, {0, -side}, 0.4, noise});
  }
  const LocalMap map(std::move(segments));
  Random random(1);
  for (const double x : {-0.1, -0.05, 0.0, 0.05}) {
    const Pose2 truth = {x, 0, 0};
    const ScanFit fit =
        FitScan(map, Scanner(world, truth).Next(random), {}, truth, kGuessCovariance, 0);
    EXPECT_TRUE(Near(fit.pose, truth, 0.02, 0.005)) << x;
  }
}

TEST(BeamFilter, KeepsOnlyItsRangesAndAnglesEvenAcrossPi) {
  ScanProjector projector({.keep = {1, 5, 2, 2 * kPi - 2}}, Kernels::kSimd);
  const ScanPoints& points = projector.Project({0, -3, 1, 0, 0, 10, {2, 0.5, 2, 2, 2, 6, 3}}, {});
  EXPECT_EQ(std::vector(points.range.begin(), points.range.begin() + 7),
            (std::vector<float>{2, 0, 0, 0, 0, 0, 3}));
}

}  // namespace
}  // namespace rumbo::test
