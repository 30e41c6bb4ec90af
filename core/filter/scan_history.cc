#include "core/filter/scan_history.h"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

namespace rumbo {
namespace {

constexpr double kSteadyS = 0.5;                 // How long the velocity between fixes is good for.
constexpr double kShortestVelocitySpanS = 0.02;  // Two lidars can fix the pose almost at once.

constexpr double kMostAcceleration = 2;
constexpr double kFixNoiseM = 0.03;

// Lets the fit roam a little further than the filter expects, at no cost to the covariance.
constexpr Covariance3 kSlack = Covariance3::FromSigmas(0.02, 0.007);

// A score below this share of the usual one starts a rescue. Its fit must win by the margin.
constexpr double kRescueBelow = 0.87;
constexpr double kRescueMargin = 0.08;
constexpr double kRescueLeast = 0.55;
constexpr double kRescueEnough = 0.95;
constexpr Covariance3 kRescueSpread = Covariance3::FromSigmas(0.2, 0.1);
constexpr double kRescueTurnRad = 0.25;

}  // namespace

void ApplyJump(const ScanOutcome& outcome, Belief& belief) {
  const Vector3& jump = outcome.jump;
  if (!jump.isZero(0)) belief.Disturb(jump, jump * jump.transpose() + ToMatrix(kRescueSpread) / 4);
}

void ApplyAbsolute(Belief::Index shared_error, const Belief::Evidence& evidence, Belief& belief,
                   ScanOutcome& outcome) {
  const Belief::Columns3 cross = belief.covariance.middleCols<3>(Belief::kPose) +
                                 belief.covariance.middleCols<3>(shared_error);
  outcome.predicted = cross.middleRows<3>(Belief::kPose) + cross.middleRows<3>(shared_error);
  outcome.correction = belief.Correct(cross, outcome.predicted, evidence);
}

void ScanHistory::Begin(const Predictor& predictor, Belief& belief) {
  since_fix_s = last_fix.stamp == 0 ? 0 : ToSeconds(predictor.time - last_fix.stamp);
  // Odometry that has stalled shows no effort, so the scans' own velocity counts too.
  effort_m = std::max(
      predictor.effort_m - std::exchange(total_effort_m, predictor.effort_m),
      since_fix_s < 2 * kSteadyS ? Effort(fix_velocity) * std::min(since_fix_s, kSteadyS) : 0);
  const Matrix3 map_from_robot = Rotation(belief.pose().yaw);
  belief.Disturb(Vector3::Zero(),
                 map_from_robot * surprise.Noise(effort_m) * map_from_robot.transpose());

  // A change of speed that no robot could make is the odometry's fault, until it agrees with the
  // scans again.
  const StampedPose before = std::exchange(odometry, {predictor.time, predictor.odom_from_robot});
  if (since_fix_s <= kShortestVelocitySpanS || since_fix_s > kSteadyS ||
      before.stamp != last_fix.stamp)
    return;
  const Twist2 travel = Log(Between(before.pose, odometry.pose));
  const auto suddenness = [&](const Twist2& velocity) {
    return Effort(travel - velocity * since_fix_s) /
           (kFixNoiseM + kMostAcceleration * Square(since_fix_s));
  };
  const bool jerked = suddenness(std::exchange(odometry_velocity, travel * (1 / since_fix_s))) > 1;
  odometry_is_suspect = (odometry_is_suspect && suddenness(fix_velocity) > 0.4) ||
                        (jerked && suddenness(fix_velocity) > 1);
  if (!odometry_is_suspect) return;
  const Vector3 change = map_from_robot * ToVector(travel - fix_velocity * since_fix_s);
  belief.Disturb(Vector3::Zero(),
                 change * change.transpose() + Matrix3(change.cwiseAbs2().asDiagonal()) / 10);
}

ScanFit ScanHistory::Fit(const ScanFitter& fitter, const Matrix3& uncertainty, double usual_score,
                         double least_score, const Belief& belief, ScanOutcome& outcome) const {
  const Pose2 guess = belief.pose();
  ScanFit best = fitter.Fit(guess, uncertainty + ToMatrix(kSlack));
  const auto is_poor = [usual_score](double score) {
    return usual_score == 0 || score < kRescueBelow * usual_score;
  };
  // Without the excuse, a robot that leaves the map would be pulled back onto it.
  const double credit = is_poor(best.score) ? best.score + fitter.Excused(best.pose) : 1;
  if (is_poor(credit)) {
    const bool recent = last_fix.stamp != 0 && since_fix_s < 4 * kSteadyS;
    const Pose2 still = recent ? last_fix.pose : guess;
    const Pose2 steady =
        recent ? still * Exp(fix_velocity * std::min(since_fix_s, kSteadyS)) : guess;
    const auto turned = [&steady](double steps) {
      return Plus(steady, {0, 0, steps * kRescueTurnRad});
    };
    // A guess that is rough by itself may have led to the wrong wall, and deserves no head start.
    const bool rough = uncertainty(0, 0) + uncertainty(1, 1) > kRescueSpread.xx;
    const double margin = rough ? kRescueMargin / 4 : kRescueMargin;
    double to_beat = std::max({credit + margin, least_score, kRescueLeast * usual_score});
    const auto moved = [&](double x, double y) {
      return Plus(guess, {x * std::sqrt(uncertainty(0, 0)), y * std::sqrt(uncertainty(1, 1)), 0});
    };
    const std::array starts = {guess,        steady,      still,       turned(1),
                               turned(-1),   turned(2),   turned(-2),  moved(1, 0),
                               moved(-1, 0), moved(0, 1), moved(0, -1)};
    for (const Pose2& start : std::span(starts).first(starts.size() - (rough ? 0 : 4))) {
      const ScanFit other = fitter.Fit(start, ToMatrix(kRescueSpread));
      if (other.score <= to_beat) continue;
      to_beat = other.score;
      best = other;
      outcome.jump = Minus(best.pose, guess);
      // Along a corridor, one start is as good as another, and the guess should stand.
      const Matrix3& information = best.evidence.information;
      if (rough)
        outcome.jump = BestShift({information, information * outcome.jump}, Matrix3::Identity());
      best.pose = Plus(guess, outcome.jump);
      best.evidence.gradient -= information * Minus(best.pose, start);
      if (usual_score > 0 && best.score > kRescueEnough * usual_score) break;
    }
  }
  outcome.score = best.score;
  outcome.applied = best.score >= least_score;
  return best;
}

void ScanHistory::End(const ScanOutcome& outcome, Stamp time, const Belief& belief) {
  if (since_fix_s > 0) {
    const Matrix3 robot_from_map = Rotation(-belief.pose().yaw);
    const Matrix3 gain = robot_from_map * outcome.predicted;
    surprise.Learn(gain * outcome.correction.pull + robot_from_map * outcome.jump,
                   gain * outcome.correction.stiffness * gain.transpose(), effort_m);
  }
  if (since_fix_s > kShortestVelocitySpanS) {
    fix_velocity = Log(Between(last_fix.pose, belief.pose())) * (1 / since_fix_s);
  }
  last_fix = {time, belief.pose()};
}

void ScanHistory::Forget() {
  last_fix = {};
  fix_velocity = {};
  odometry_is_suspect = false;
}

}  // namespace rumbo
