// Runs the test of the sources' motion, and applies what it finds.

#include <algorithm>

#include "core/filter/tracker_state.h"

namespace rumbo {

void TrackerState::TestMotion(const Update* update) {
  MotionTest& test = monitor.motion;
  const Predictor& predictor = estimator.predictor;
  const Belief& belief = estimator.belief;
  // While readings correct the pose, the test waits for the next of them.
  const bool awaits_update = update == nullptr && test.last.world &&
                             IsRecent(test.last.time, time) && monitor.Doubt(time) < kOdds.decisive;
  if (awaits_update || (!test.IsDue(time) && (update == nullptr || test.last.world))) return;
  MotionTest::Totals now = {.time = time};
  if (const WheelOdometry& wheels = predictor.wheels; wheels.IsLive(time)) {
    // A reading that is old beside the step would blur the test.
    const Stamp age = time - wheels.last.stamp;
    if (2 * age > time - test.last.time) return;
    now.wheels = predictor.wheel_total + wheels.last_velocity * ToSeconds(age);
  }
  if (predictor.gyro.Covers(test.last.gyro_rad ? test.last.time : time, time))
    now.gyro_rad = predictor.gyro.AngleAt(time);
  MotionTest::Standing standing = {
      .is_redundant = std::ranges::any_of(monitor.testimonies, [this](const Testimony& each) {
        return IsLidar(each.source) && each.IsLive(time);
      })};
  if (update != nullptr) {
    now.world = belief.pose();
    standing = monitor.StandingAt(time, Turned(update->left(), -now.world->yaw));
    standing.jitter_s += predictor.wheels.slack_s();
  }
  const MotionTest::Findings findings = test.Add(now, standing, belief);

  // The pose is of the wheels' time, or without them of the other sources' own.
  const auto lead = [&] {
    return predictor.trail.Back(predictor.wheels_aside ? 0 : estimator.steady.CommonDelay(),
                                predictor.velocity.value);
  };
  const Pose2 lead_before = lead();
  const bool had_wheels = !predictor.wheels_aside;
  LeaveOut(findings);
  AdjustSensors(findings, had_wheels);
  if (const Pose2 lead_now = lead(); lead_now != lead_before)
    Shift(Minus(belief.pose() * lead_before * Inverse(lead_now), belief.pose()));
}

// Leaves out the source that is odd, and takes back what it has taught the estimator.
void TrackerState::LeaveOut(const MotionTest::Findings& findings) {
  using enum MotionTest::Party;
  const MotionTest& test = monitor.motion;
  Belief& belief = estimator.belief;
  Predictor& predictor = estimator.predictor;
  if (test.IsOdd(kWheels) != predictor.wheels_aside || test.IsOdd(kGyro) != predictor.gyro_aside) {
    predictor.CoastTo(time, belief);
    predictor.SetAside(test.IsOdd(kWheels), test.IsOdd(kGyro));
  }
  for (Testimony& testimony : monitor.testimonies) {
    testimony.is_odd = test.IsOdd(kWorld) && IsLidar(testimony.source) &&
                       (testimony.is_odd || (testimony.IsLive(time) && !testimony.is_unfit));
  }
  double& bias = belief.mean[Belief::kGyroBias];
  double& bias_variance = belief.covariance(Belief::kGyroBias, Belief::kGyroBias);
  if (const auto odd = findings.newly_odd) {
    // The wheels' turn and the gyro's calibrate each other.
    if (test.debts[*odd].turn_rad > 0)
      belief.DoubtCalibration(Belief::kGyroBias, Belief::kCalibrationSize);
    belief.DoubtCalibration(Belief::kForwardScale, 1);
    if (odd != kWheels) estimator.process_noise = {};
    // Wheels that stall make a turn look like a bias.
    if (odd == kWheels && sensors.gyro_bias) bias = *sensors.gyro_bias;
  }
  if (findings.turn_back_rad != 0 || findings.heading_variance > 0) {
    const double variance = findings.heading_variance + Square(findings.turn_back_rad);
    belief.Disturb({0, 0, findings.turn_back_rad}, Vector3(0, 0, variance).asDiagonal());
  }
  if (bias_variance < Square(kMotionTest.bias_step_rad_per_s / kGlitchSigmas)) {
    if (!sensors.gyro_bias) sensors.first_gyro_bias = bias;
    sensors.gyro_bias = bias;
  }
  bias += findings.bias_step_rad_per_s;
  bias_variance += findings.bias_variance;
}

// Allows from now on for a sensor being upside down, late or turned.
void TrackerState::AdjustSensors(const MotionTest::Findings& findings, bool had_wheels) {
  SteadyErrors& steady = estimator.steady;
  const auto adjust = [&](Source source, const Adjustment& adjustment) {
    steady.ForgetPose();
    steady.Set(source, adjustment);
    estimator.icp = {};
  };
  // A sensor that the map contradicts may show the motion of another place.
  const auto is_in_doubt = [](const Testimony& each) { return each.doubt > 0 && each.is_used; };
  // A lidar that fits nearby as it is described need not be the one that turns wrongly.
  const bool fits_nearby = std::ranges::any_of(monitor.places.all, [&](const rumbo::Place& place) {
    return !place.remount && place.cost < 2 * kPlaces.sure_cost + kLikelihood.floor &&
           IsNearby(place.pose, monitor.last.pose);
  });
  const double askew_rad = findings.askew_rad;
  for (const Testimony& testimony : monitor.testimonies) {
    const Source source = testimony.source;
    // Wheels that turn wrongly distort its sweeps, so it is first tried without them.
    const bool was_tried =
        !monitor.motion.IsOdd(MotionTest::kWheels) || monitor.motion.odd_s > kMotionTest.spans_s[0];
    const bool turns_wrongly =
        (monitor.motion.is_mirrored() && was_tried) ||
        (testimony.is_odd &&
         monitor.motion.TurnRatio(MotionTest::kGyro, MotionTest::kWorld) < -0.5);
    if (IsLidar(source) && testimony.wants_search() && turns_wrongly && !fits_nearby) {
      Adjustment mirrored = steady.Applied(source);
      mirrored.is_mirrored = !mirrored.is_mirrored;
      adjust(source, mirrored);
      monitor.motion = {};
      return;
    }
    if ((!findings.lag_s && askew_rad == 0) || source == kLandmarksSource ||
        !testimony.IsLive(time) || testimony.is_left_out() || is_in_doubt(testimony))
      continue;
    Adjustment adjustment = steady.Applied(source);
    if (findings.lag_s)
      adjustment.delay_s = *findings.lag_s + (had_wheels ? adjustment.delay_s : 0);
    // Of several lidars, the one that has turned lies further to that side than the pose.
    if (testimony.tells_heading && askew_rad * testimony.residual.z() > -Square(askew_rad / 2))
      adjustment.yaw_rad += askew_rad + testimony.residual.z();
    adjust(source, adjustment);
  }
  if (askew_rad != 0 && std::ranges::none_of(monitor.testimonies, is_in_doubt)) {
    Shift({0, 0, -askew_rad});
    monitor.momentum = {};
  }
}

}  // namespace rumbo
