#include "core/estimator/belief.h"

#include "core/base/random.h"
#include "core/estimator/motion_model.h"
#include "core/geometry/move_jacobians.h"
#include "tests/support/expect.h"
#include "tests/support/jacobian.h"

namespace rumbo::test {
namespace {

Belief RandomBelief() {
  Random random(3);
  const auto draw = [&random] { return random.Normal(0.05); };
  Belief belief;
  belief.mean = Belief::Vector::NullaryExpr(draw);
  belief.mean.segment<6>(Belief::kMapError).setZero();
  const Belief::Matrix root = Belief::Matrix::NullaryExpr(draw);
  belief.covariance = root.lazyProduct(root.transpose());
  return belief;
}

TEST(Belief, MoveJacobiansMatchNumericalOnes) {
  const Pose2 pose = {1, -2, 2.9};
  for (const Twist2& travel : {Twist2{0.7, 0.2, 1.1}, Twist2{0.7, -0.2, 0.01}, Twist2{0.3, 0, 0}}) {
    const MoveJacobians move = Differentiate(pose, travel);
    EXPECT_TRUE(Near(move.end, pose * Exp(travel), 1e-12, 1e-12));
    const Matrix3 by_pose = NumericalJacobian<3, 3>(
        [&](const Vector3& d) { return Minus(Plus(pose, d) * Exp(travel), move.end); });
    const Matrix3 by_travel = NumericalJacobian<3, 3>(
        [&](const Vector3& d) { return Minus(pose * Exp(travel + ToTwist(d)), move.end); });
    EXPECT_LT((move.by_pose - by_pose).norm(), 1e-6);
    EXPECT_LT((move.by_travel - by_travel).norm(), 1e-6);
  }
}

TEST(Belief, MoveEqualsTheDenseEkfWithANumericalTransition) {
  const Belief before = RandomBelief();
  const auto moved = [&before](const Belief::Vector& nudge) {
    Belief belief = before;
    belief.mean += nudge;
    belief.Move(CalibratedWheelMotion({.travel = {0.5, 0.1, 0.3}}, belief));
    return belief;
  };
  const Belief::Matrix transition = NumericalJacobian<Belief::kSize, Belief::kSize>(
      [&](const Belief::Vector& nudge) { return moved(nudge).mean; });
  const Belief::Matrix half = transition.lazyProduct(before.covariance);
  EXPECT_LT(
      (moved(Belief::Vector::Zero()).covariance - half.lazyProduct(transition.transpose())).norm(),
      1e-8);
}

// Information along one direction only is a scalar measurement, which the textbook can do.
TEST(Belief, SingularEvidenceEqualsAScalarKalmanUpdate) {
  Belief belief = RandomBelief();
  const Belief before = belief;
  const Vector3 direction(0.6, 0.8, 0.3);
  const double noise = 0.01;
  const double innovation = 0.2;
  belief.Correct(before.covariance.leftCols<3>(), before.pose_covariance(),
                 {direction * direction.transpose() / noise, direction * innovation / noise});

  const Belief::Vector cross = before.covariance.leftCols<3>() * direction;
  const double variance = direction.dot(cross.head<3>()) + noise;
  Belief::Vector mean = before.mean + cross * innovation / variance;
  Belief::Matrix covariance = before.covariance - cross * cross.transpose() / variance;
  const int map = Belief::kMapError;
  const int fix = Belief::kFixError;
  mean.segment<6>(map).setZero();
  mean.segment<3>(fix).setZero();
  covariance.block<3, 3>(fix, fix) = before.covariance.block<3, 3>(fix, fix);
  covariance.block<6, 6>(map, map) = before.covariance.block<6, 6>(map, map);
  covariance.block<6, 3>(map, fix) = before.covariance.block<6, 3>(map, fix);
  covariance.block<3, 6>(fix, map) = before.covariance.block<3, 6>(fix, map);
  EXPECT_LT((belief.mean - mean).norm(), 1e-9);
  EXPECT_LT((belief.covariance - covariance).norm(), 1e-9);
}

}  // namespace
}  // namespace rumbo::test
