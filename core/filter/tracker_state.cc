#include "core/filter/tracker_state.h"

#include <algorithm>

#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

bool StartsEpoch(const Vector3& shift) { return WeightedTravel(ToTwist(shift)) > kEpochM; }

}  // namespace

Step TrackerState::Predict() {
  const Predictor& predictor = estimator.predictor;
  const Prediction prediction = estimator.Predict(monitor.momentum.Expect(
      predictor.trail.now, estimator.belief.pose(), predictor.wheels.slack_s()));
  monitor.FollowOdometry(prediction);
  return {prediction, prediction, epoch};
}

void TrackerState::Widen(const Matrix3& covariance, Step& step) {
  estimator.belief.Disturb(Vector3::Zero(), covariance);
  step.prediction.covariance = estimator.belief.pose_covariance();
}

Monitor::Verdict TrackerState::Hear(const Witness& witness, Step& step) {
  const Belief& belief = estimator.belief;
  const Pose2 pose = belief.pose();
  // After a first update, the odometry has had its say.
  const Prediction corrected = {pose, belief.pose_covariance(), pose, pose,
                                step.prediction.travel_m};
  Monitor::Verdict verdict =
      monitor.Judge(witness, step.first ? corrected : step.prediction, estimator.predictor);
  if (verdict.jump) {
    step.jump = Move(*verdict.jump);
    step.prediction.pose = belief.pose();
    step.prediction.covariance = belief.pose_covariance();
  }
  return verdict;
}

Vector3 TrackerState::Move(const Monitor::Jump& jump) {
  const rumbo::Place& place = jump.place;
  const Vector3 shift = Minus(place.pose, estimator.belief.pose());
  if (StartsEpoch(shift) || !jump.was_measured) ++epoch;
  for (SensorTraits::OfFixes& sensor : sensors.fixes) sensor.aligner = {};
  if (jump.was_measured && !place.remount && estimator.corrected != 0) {
    estimator.belief.Disturb(shift, jump.share * (shift * shift.transpose() + place.covariance));
    estimator.icp = {};
    // The rest is an older error. The motion test must still see a turn, and a slide of the wheels.
    const Vector3 older = shift - jump.share * place.shift;
    const Vector3 unseen = place.has_slid() ? Vector3::Zero() : Vector3(older.x(), older.y(), 0);
    Carry(unseen);
    monitor.momentum.Shift(older - unseen);
    return shift - older;
  }
  estimator.Place(place.pose, place.covariance + kJumpSpread);
  monitor.momentum = {};
  monitor.motion.last.world.reset();
  if (const auto& remount = place.remount) {
    // The differences between the sources were the old mount's.
    const bool turns_over =
        estimator.steady.Applied(remount->source).is_mirrored != remount->adjustment.is_mirrored;
    monitor.motion = turns_over ? MotionTest() : MotionTest{.unproved = monitor.motion.unproved};
    estimator.steady.Set(remount->source, remount->adjustment);
    estimator.predictor.SetAside(false, false);
  }
  return Vector3::Zero();
}

Vector3 TrackerState::VelocityFor(Source source) const {
  // It must share no noise with the reading's innovation. So it is taken around the reading's own
  // time if the path goes on far enough, and otherwise from before the last correction.
  const double ago_s = estimator.steady.Applied(source).delay_s;
  if (ago_s == 0) return ToVector(monitor.momentum.reckoned_velocity);
  const double half_s = std::min(ago_s, kVelocitySpanS);
  const SweepMotion around = estimator.predictor.Sweep(2 * half_s, ago_s - half_s);
  return CarriedError(around.middle, {}) * Minus(around.last, around.first) / (2 * half_s);
}

void TrackerState::Learn(const Step& step) {
  if (!step.first) return;
  const Update& update = *step.first;
  const Predictor& predictor = estimator.predictor;
  const Belief& belief = estimator.belief;
  const bool holds = monitor.HoldsPose(time);
  const bool was_given = estimator.corrected == 0;
  monitor.NoteCorrection(step.expected, belief.pose());

  // Steady errors show only against sound wheels, and are linear only around a known heading.
  const bool is_linear = holds && update.left()(2, 2) < kStartSpread(2, 2);
  const bool is_telling = predictor.UsesWheels(time) && monitor.momentum.IsSmooth(time) &&
                          !monitor.motion.undecided.is_open();
  if (!is_linear || (step.sensor && !is_telling)) estimator.steady.ForgetPose();
  if (is_linear && step.sensor && (is_telling || IsFixSensor(step.sensor->source)))
    Shift(estimator.steady.Learn(*step.sensor, belief.pose(), VelocityFor(step.sensor->source),
                                 update));

  estimator.LearnFrom(update, step.prediction, step.sensor ? step.sensor->sigma_m : 0);
  const bool shows_motion = !step.is_coarse || !predictor.UsesWheels(time);
  if (!shows_motion) Carry(update.shift());
  monitor.momentum.Note(belief.pose(), predictor.trail.now, predictor.odom_velocity());
  TestMotion(shows_motion ? &update : nullptr);
  monitor.last.pose = belief.pose();
  // A given pose is expected to be corrected.
  const bool has_jumped =
      Distance(step.expected.pose, belief.pose()) > kEpochM || StartsEpoch(update.jump);
  if (holds && has_jumped && !was_given && epoch == step.epoch) ++epoch;
}

void TrackerState::Carry(const Vector3& shift) {
  monitor.momentum.Shift(shift);
  if (std::optional<Pose2>& world = monitor.motion.last.world) world = Plus(*world, shift);
}

void TrackerState::Shift(const Vector3& shift) {
  if (shift.isZero(0)) return;
  estimator.belief.Disturb(shift, Matrix3::Zero());
  Carry(shift);
  if (StartsEpoch(shift)) ++epoch;
}

void TrackerState::Place(const Pose2& pose, const Matrix3& covariance) {
  estimator.Place(pose, covariance);
  for (SensorTraits::OfFixes& sensor : sensors.fixes) sensor.aligner = {};
  frame_is_arbitrary = false;
}

void TrackerState::RestartClock() {
  estimator.predictor.CoastTo(time, estimator.belief);
  estimator.RestartClock();
  monitor.RestartClock();
  time = 0;
  ++epoch;
}

Estimate TrackerState::estimate(const TrackingLimit& limit) const {
  Estimate estimate = estimator.EstimateAt(time);
  estimate.epoch = epoch;
  estimate.match_score = match_score;
  Integrity integrity = monitor.IntegrityAt(time, estimator.predictor.travelled_m);
  if (!estimator.predictor.UsesWheels(time) ||
      !estimator.predictor.HasWheelsFor(estimator.steady.CommonDelay())) {
    const Twist2 unseen = estimate.velocity * estimator.steady.CommonDelay();
    integrity.separation += Vector2(Norm(unseen.x, unseen.y), std::abs(unseen.yaw));
  }
  return Judged(estimate, integrity, limit);
}

}  // namespace rumbo
