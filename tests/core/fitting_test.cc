// The stages that decide how far a fit is believed.

#include <Eigen/Eigenvalues>

#include "core/base/random.h"
#include "core/estimator/adaptive_process_noise.h"
#include "core/estimator/grid_update.h"
#include "core/estimator/multi_start_fit.h"
#include "core/geometry/principal_axes.h"
#include "core/landmarks/landmark_index.h"
#include "core/landmarks/nearest_neighbour.h"
#include "core/monitor/momentum.h"
#include "core/scan/degeneracy.h"
#include "core/scan/gauss_newton.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

TEST(PrincipalAxes, EqualEigensDecomposition) {
  Random random(1);
  for (int i = 0; i < 100; ++i) {
    Eigen::Matrix2d matrix = Eigen::Matrix2d::NullaryExpr([&random] { return random.Normal(1); });
    matrix(1, 0) = matrix(0, 1);
    const PrincipalAxes axes = PrincipalAxesOf(matrix(0, 0), matrix(0, 1), matrix(1, 1));
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix2d> solver;
    solver.computeDirect(matrix);
    EXPECT_TRUE(solver.eigenvalues().isApprox(Vector2(axes.minor, axes.major), 1e-9));
    EXPECT_NEAR(std::abs(solver.eigenvectors().col(1).dot(UnitVector(axes.angle_rad()))), 1, 1e-9);
  }
}

TEST(GaussNewton, NarrowsPastAnOutlierThatIsNearerToTheGuess) {
  // Five measurements of x agree on 0.5, and one says 0.1.
  const auto linearize = [](const Pose2& pose, const Widening& widening) {
    Linearization sum;
    for (const double x : {0.5, 0.5, 0.5, 0.5, 0.5, 0.1}) {
      const double tolerance = 1e-3 + widening.position_m2;
      const double weight = 1e4 * Square(tolerance / (tolerance + Square(x - pose.x)));
      sum.evidence.information(0, 0) += weight;
      sum.evidence.gradient.x() += weight * (x - pose.x);
    }
    return std::optional(sum);
  };
  const auto solve = [&](double sigma_m) {
    return SolveGaussNewton({0, 2, 1}, ToMatrix(Covariance3::FromSigmas(sigma_m, 0.01)),
                            {.narrow_m = 0.02, .converged_m = 1e-4}, linearize)
        .value();
  };
  const auto [pose, evidence] = solve(0.4);
  EXPECT_TRUE(Near(pose, {0.5, 2, 1}, 1e-3, 1e-9));
  EXPECT_NEAR(evidence.gradient.x() / evidence.information(0, 0), 0.5, 1e-3);
  EXPECT_LT(solve(0.02).pose.x, 0.11) << "a sure guess does not look so far";
}

TEST(Degeneracy, AWeakDirectionCountsOnlyWhileItAgreesWithThePrediction) {
  const Matrix3 information = Vector3(2e3, 1e5, 1e5).asDiagonal();
  const auto guarded = [&](double along_m) {
    const Vector3 shift(along_m, 0.01, 0);
    return GuardWeakDirection({information, information * shift}, Matrix3::Identity() * 1e-4);
  };
  EXPECT_EQ(guarded(0.05).information, information);
  EXPECT_TRUE(guarded(0.3).gradient.isApprox(Vector3(0, 1e3, 0)));
}

TEST(Degeneracy, AWobbleOfAnOpenDirectionTellsNothingAlongIt) {
  const Evidence across =
      Evidence{Vector3(0, 1e5, 1e5).asDiagonal(), {0, 1e3, 0}}.Turned(Rotation(0.02));
  const Matrix3 predicted = Vector3(1, 1e-5, 1e-5).asDiagonal();
  EXPECT_GT(std::abs(BestShift(across, predicted).x()), 0.3);
  EXPECT_NEAR(BestShift(GuardWeakDirection(across, predicted), predicted).x(), 0, 1e-9);
}

// A scan that fits well only at one pose, which a fit reaches from within 0.3 m.
struct OneBasin final : ScanFitter {
  explicit OneBasin(const Pose2& at) : truth(at) {}
  ScanFit Fit(const Pose2& guess, const Matrix3& /*uncertainty*/) const override {
    ++fits;
    if (Distance(guess, truth) > 0.3) return {.pose = guess, .score = 0.3};
    return {truth, {1e4 * Matrix3::Identity(), 1e4 * Minus(truth, guess)}, 0.45, 5};
  }

  Pose2 truth;
  mutable int fits = 0;
};

TEST(MultiStartFit, LooksElsewhereOnlyAfterAPoorFitAndKeepsOnlyAClearlyBetterOne) {
  const Prediction prediction = {{}, Matrix3::Identity() * 1e-4, {-1, 0, 0}, {1, 0, 0}};
  const OneBasin steady({1.1, 0, 0});
  EXPECT_TRUE(FitFromOtherStarts(steady, prediction, 0.3, 0.3).empty() && steady.fits == 0);
  const Fits fits = FitFromOtherStarts(steady, prediction, 0.3, 0.5);
  ASSERT_EQ(fits.size(), 1);
  EXPECT_TRUE(fits[0].pose == steady.truth && fits[0].evidence.gradient.isZero(1e-9));
  EXPECT_TRUE(FitFromOtherStarts(steady, prediction, 0.4, 0.5).empty());
}

TEST(GridUpdate, RepeatedScansNeverShrinkTheCovarianceBelowTheMapsError) {
  Belief belief;
  belief.Reset(Belief::kPose, Vector3::Zero(), Matrix3::Identity());
  GridUpdate grid;
  for (int i = 0; i < 1000; ++i)
    grid.Correct({OneBasin({0.1, 0, 0}).Fit(belief.pose(), {})}, {0.03, 0, 0.1, 0}, belief);
  EXPECT_NEAR(belief.pose().x, 0.1, 1e-3);
  EXPECT_NEAR(std::sqrt(belief.pose_covariance()(0, 0)), 0.03, 1e-3);
}

TEST(AdaptiveProcessNoise, FindsTheVarianceThatTheModelLeavesOut) {
  Random random(2);
  AdaptiveProcessNoise noise;
  Vector3 mean = Vector3::Zero();
  const Vector3 real(1e-2, 1e-4, 1e-3);
  for (int i = 0; i < 20000; ++i) {
    const Vector3 shift =
        (0.1 * real).unaryExpr([&random](double m2) { return random.Normal(std::sqrt(m2)); });
    noise.Learn(shift, noise.Noise(0.1, 0), 0.1);
    mean += noise.variance_per_m / 20000;
  }
  EXPECT_LT((mean.cwiseQuotient(real).array() - 1).abs().maxCoeff(), 0.1) << mean;
}

TEST(Momentum, SuspectsOdometryThatReversesUntilItAgreesAgainAtAnyRate) {
  for (const int rate_hz : {5, 10, 50, 100}) {
    Momentum momentum;
    double odometry_m = 0;
    for (int i = 1; i <= 3 * rate_hz; ++i) {
      const double time_s = 1.0 * i / rate_hz;
      const bool lies = time_s > 1 && time_s <= 2;
      odometry_m += (lies ? -1.0 : 1.0) / rate_hz;
      const StampedPose odometry = {FromSeconds(time_s), {odometry_m, 0, 0}};
      const double sigma_m = std::sqrt(momentum.Expect(odometry, {}).spread(0, 0));
      if ((time_s > 0.6 && time_s <= 1) || time_s > 2.2) {
        ASSERT_EQ(sigma_m, 0) << rate_hz << " Hz, " << time_s;
      } else if (lies && time_s > 1.1) {
        ASSERT_NEAR(sigma_m * rate_hz, 2, 0.2) << rate_hz << " Hz, " << time_s;
      }
      momentum.Note({time_s, 0, 0}, odometry, {});
    }
    EXPECT_NEAR(momentum.velocity.x, 1, 1e-6);
  }
}

TEST(NearestNeighbour, TakesTheLikeliestInTheGateUnlessASecondIsClose) {
  NearestNeighbour<char> nearest(10);
  nearest.Offer('a', 11, 0);
  EXPECT_FALSE(nearest.Choice());
  nearest.Offer('b', 8, -4);
  nearest.Offer('c', 2, -1);
  EXPECT_EQ(nearest.Choice(), 'c');
  nearest.Offer('d', 4, -2);
  EXPECT_TRUE(!nearest.Choice() && nearest.least_distance() == 2);
}

TEST(LandmarkIndex, FindsWhatALinearSearchFinds) {
  Random random(3);
  const auto place = [&random] { return Point2{random.Uniform(0, 30), random.Uniform(0, 30)}; };
  std::vector<Landmark> landmarks(300);
  for (std::uint64_t id = 600; Landmark& landmark : landmarks) landmark = {id -= 2, place()};
  const LandmarkIndex index(landmarks);
  EXPECT_TRUE(*index.Find(598) == landmarks[0] && index.Find(597) == nullptr);
  for (int i = 0; i < 50; ++i) {
    const Point2 at = place();
    std::vector<const Landmark*> expected;
    for (const Landmark& landmark : index.all()) {
      if (Norm(landmark.position.x - at.x, landmark.position.y - at.y) < 3)
        expected.push_back(&landmark);
    }
    EXPECT_EQ(index.Within(at, 3), expected);
  }
}

}  // namespace
}  // namespace rumbo::test
