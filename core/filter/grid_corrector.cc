#include "core/filter/grid_corrector.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr double kLeastScore = 0.25;
constexpr double kScoreRate = 0.2;
constexpr double kMapErrorLengthM = 8;  // The travel over which the map's error changes.
constexpr double kShortestLeverM = 0.3;
constexpr double kSteadyS = 0.5;  // How long the velocity between fixes is good for.

// Lets the fit roam a little further than the filter expects, at no cost to the covariance.
constexpr Covariance3 kSlack = Covariance3::FromSigmas(0.02, 0.007);

// A score below this share of the usual one starts a rescue. Its fit must win by the margin.
constexpr double kRescueBelow = 0.87;
constexpr double kRescueMargin = 0.08;
constexpr double kRescueEnough = 0.95;
constexpr Covariance3 kRescueSpread = Covariance3::FromSigmas(0.2, 0.1);
constexpr double kRescueTurnRad = 0.25;

// A scan measures the pose plus the map's error.
Belief::Columns3 CrossCovariance(const Belief& belief) {
  return belief.covariance.middleCols<3>(Belief::kPose) +
         belief.covariance.middleCols<3>(Belief::kMapError);
}
Matrix3 Predicted(const Belief::Columns3& cross) {
  return cross.middleRows<3>(Belief::kPose) + cross.middleRows<3>(Belief::kMapError);
}

}  // namespace

GridCorrector::Result GridCorrector::Correct(const FieldMatcher& matcher,
                                             const Predictor& predictor, Belief& belief) {
  const bool first = last_fix.stamp == 0;
  const double dt_s = first ? 0 : ToSeconds(predictor.time - last_fix.stamp);
  // Odometry that has stalled shows no effort, so the scans' own velocity counts too.
  const double effort_m =
      std::max(predictor.effort_m - std::exchange(last_effort_m, predictor.effort_m),
               Effort(fix_velocity) * std::min(dt_s, kSteadyS));
  const Pose2 guess = belief.pose();
  const Matrix3 map_from_robot = Rotation(guess.yaw);
  belief.Disturb(Vector3::Zero(),
                 map_from_robot * surprise.Noise(effort_m) * map_from_robot.transpose());

  GridMatch match = matcher.Match(guess, belief.pose_covariance() + ToMatrix(kSlack));
  Result result;
  if (first || match.score < kRescueBelow * usual_score) {
    result.jump = Rescue(matcher, guess, dt_s, match);
  }
  result.score = match.score;
  if (match.score < kLeastScore) return {.score = match.score};
  if (!result.jump.isZero(0)) {
    belief.Disturb(result.jump,
                   result.jump * result.jump.transpose() + ToMatrix(kRescueSpread) / 4);
  }

  const double map_m2 = Square(matcher.map_error_m());
  belief.RenewMapError(first ? 0 : std::exp(-effort_m / kMapErrorLengthM),
                       {map_m2, map_m2, map_m2 / Square(std::max(match.lever_m, kShortestLeverM))});
  const Belief::Columns3 cross = CrossCovariance(belief);
  const Matrix3 predicted = Predicted(cross);
  const auto [pull, stiffness] = belief.Correct(cross, predicted, match.evidence);
  result.applied = true;
  result.pull = pull;

  if (dt_s > 0) {
    const Matrix3 to_robot = map_from_robot.transpose() * predicted;
    surprise.Learn(to_robot * pull + map_from_robot.transpose() * result.jump,
                   to_robot * stiffness * to_robot.transpose(), effort_m);
    // Two lidars can fix the pose too close together to give a velocity.
    if (dt_s > 0.02) fix_velocity = Log(Between(last_fix.pose, belief.pose())) * (1 / dt_s);
  }
  usual_score += (first ? 1 : kScoreRate) * (match.score - usual_score);
  last_fix = {predictor.time, belief.pose()};
  return result;
}

// Odometry can be grossly wrong: stalled, reversed or spinning. Fits the scan from where the robot
// would be without it. If that is clearly better, replaces `match` and returns the way there.
Vector3 GridCorrector::Rescue(const FieldMatcher& matcher, const Pose2& guess, double dt_s,
                              GridMatch& match) const {
  const bool first = last_fix.stamp == 0;
  const Pose2 still = first ? guess : last_fix.pose;
  const Pose2 steady = still * Exp(fix_velocity * std::min(dt_s, kSteadyS));
  const auto turned = [&steady](double steps) {
    return Plus(steady, {0, 0, steps * kRescueTurnRad});
  };
  Vector3 jump = Vector3::Zero();
  double best = match.score + kRescueMargin;
  for (const Pose2& start : {guess, steady, still, turned(1), turned(-1), turned(2), turned(-2)}) {
    const GridMatch other = matcher.Match(start, ToMatrix(kRescueSpread));
    if (other.score <= best) continue;
    best = other.score;
    jump = Minus(other.map_from_robot, guess);
    match = other;
    match.evidence.gradient -= match.evidence.information * Minus(other.map_from_robot, start);
    if (!first && best > kRescueEnough * usual_score) break;
  }
  return jump;
}

}  // namespace rumbo
