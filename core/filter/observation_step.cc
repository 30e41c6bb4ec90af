#include "core/filter/observation_step.h"

#include <algorithm>
#include <utility>

#include "core/filter/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr ObservationStepParams kObservationStep;

}  // namespace

ObservationStep::ObservationStep(TrackerState& state, double span_s)
    : state_(state),
      span_s_(span_s),
      predicted_(state.belief.pose()),
      travel_m_(travelled_m() - std::exchange(state.observed_at_m, travelled_m())),
      epoch_(state.epoch) {
  // Odometry that has stalled shows no travel, so the velocity between fixes counts too.
  OdometryCheck& odometry = state.odometry_check;
  if (odometry.SinceFix(state.time) < 2 * kOdometryCheck.steady_s)
    travel_m_ = std::max(travel_m_, WeightedTravel(odometry.SteadyTravel(state.time)));
  const double since_s = SpanSeconds(std::exchange(state.observed, state.time), state.time);
  const Matrix3 noise =
      state.process_noise.Noise(travel_m_, since_s) + odometry.Check(state.predictor.trail.now);
  if (odometry.is_suspect) odometry.trusted_from_m = travelled_m() + kOdometryCheck.probation_m;
  trusts_wheels_ =
      travelled_m() >= odometry.trusted_from_m && state.predictor.UsesWheels(state.time);
  const Matrix3 map_from_robot = Rotation(state.belief.pose().yaw);
  state.belief.Disturb(Vector3::Zero(), map_from_robot * noise * map_from_robot.transpose());
}

FitPrior::Alternatives ObservationStep::Alternatives() const {
  const OdometryCheck& odometry = state_.odometry_check;
  const bool is_trusted =
      travelled_m() >= odometry.trusted_from_m && state_.predictor.UsesWheels(state_.time);
  if (corrected() || odometry.SinceFix(state_.time) >= 4 * kOdometryCheck.steady_s)
    return {state_.belief.pose(), state_.belief.pose(), false, is_trusted};
  const Pose2& still = odometry.last_fix.pose;
  return {still, still * Exp(odometry.SteadyTravel(state_.time)), odometry.is_suspect, is_trusted};
}

bool ObservationStep::stands() const {
  return state_.predictor.UsesWheels(state_.time) &&
         travel_m_ < kObservationStep.standing_m_per_s * span_s_;
}

SearchStep ObservationStep::ForSearch(std::optional<std::uint32_t> lidar) const {
  return {{state_.belief.pose(), travelled_m(), state_.time},
          span_s_,
          lidar.value_or(0),
          lidar && state_.monitor.AnyInUse(state_.time, lidar),
          state_.predictor.UsesWheels(state_.time)};
}

void ObservationStep::Note(const std::optional<Update>& update) {
  if (!update) return;
  if (!first_) first_ = update;
  if (!IsSearching(state_.mode) &&
      WeightedTravel(ToTwist(update->jump)) > kObservationStep.epoch_jump_m) {
    ++state_.epoch;
    state_.odometry_check.trusted_from_m = travelled_m() + kOdometryCheck.probation_m;
  }
}

void ObservationStep::LearnTimeOffset(std::uint32_t lidar) {
  const OdometryCheck& odometry = state_.odometry_check;
  if (!state_.predictor.UsesWheels(state_.time) || IsSearching(state_.mode) ||
      !odometry.IsSmooth(state_.time) || state_.agreement.wheels_gyro.differing > 0) {
    state_.time_offsets.ForgetPose();
    return;
  }
  // The velocity must share no noise with this scan's innovation. So it is taken around the scan's
  // own time if the path goes on far enough, and otherwise from before the last fix.
  const double ago_s = state_.time_offsets.lidars[lidar].applied_s;
  Vector3 velocity = ToVector(odometry.odometry_velocity);
  if (ago_s > 0) {
    const double half_s = std::min(ago_s, kOdometryCheck.least_span_s);
    const SweepMotion around = state_.predictor.Sweep(2 * half_s, ago_s - half_s);
    velocity = CarriedError(around.middle, {}) * Minus(around.last, around.first) / (2 * half_s);
  }
  velocity = Rotation(state_.belief.pose().yaw) * velocity;
  const Vector3 shift = state_.time_offsets.Learn(lidar, velocity, *first_);
  if (shift.isZero(0)) return;
  state_.belief.Disturb(shift, Matrix3::Zero());
  for (Pose2* earlier : {&state_.odometry_check.anchor.pose, &*first_->fitted})
    *earlier = Plus(*earlier, shift);
  if (std::optional<Pose2>& compared = state_.agreement.last.scans)
    compared = Plus(*compared, shift);
}

void ObservationStep::WatchForSlip(double since_fix_s) {
  // A large correction is no slip if the position was given by hand, or was dead reckoned for long.
  Vector3 shift = Minus(state_.belief.pose(), predicted_);
  if (!(since_fix_s < kScanProbation.longest_gap_s)) shift.head<2>().setZero();
  // Long after the last wheel reading, the scan corrects only a guess at the speed, and not the
  // wheels.
  const bool counts = trusts_wheels_ &&
                      ToSeconds(state_.time - state_.predictor.step_time) < kOdometryCheck.steady_s;
  if (state_.agreement.probation.NoteShift(shift, since_fix_s, counts))
    state_.agreement.probation.Begin({.of_mount = stands(), .needs_turn = !stands()});
}

void ObservationStep::Finish(std::optional<std::uint32_t> lidar) {
  if (first_) {
    // A given pose is expected to be corrected.
    const bool was_given = state_.odometry_check.last_fix.stamp == 0 && state_.fixes.accepted == 0;
    if (!was_given && !IsSearching(state_.mode) && state_.epoch == epoch_ &&
        Distance(predicted_, state_.belief.pose()) > kObservationStep.epoch_shift_m)
      ++state_.epoch;
    if (lidar && first_->fitted) LearnTimeOffset(*lidar);
    const Matrix3 axes = Rotation(-state_.belief.pose().yaw);
    const Matrix3 gain = axes * first_->gain() * axes.transpose();
    const Vector3 shift = axes * first_->shift();
    const double since_fix_s = state_.odometry_check.SinceFix(state_.time);
    if (std::isfinite(since_fix_s) && since_fix_s > 0) {
      state_.process_noise.Learn(shift, gain * axes * first_->predicted * axes.transpose(),
                                 travel_m_);
    }
    if (lidar && !IsSearching(state_.mode)) WatchForSlip(since_fix_s);
    state_.predictor.NoteCorrection(gain, ToTwist(shift), since_fix_s);
    state_.odometry_check.NoteFix(state_.belief.pose(), state_.predictor.trail.now);
    // The mean over a gap in the fixes says little of the velocity at its end.
    if (since_fix_s > kOdometryCheck.steady_s)
      state_.odometry_check.odometry_velocity = state_.predictor.odom_velocity();
  }
  if (lidar && first_ && first_->fitted) {
    state_.compared_lidar = *lidar;
    state_.CompareSources(first_->fitted);
  }
  // If the lidar's clock steps, the pose is found again a little way along the robot's path. So a
  // find that near is put on probation.
  if (lidar && found_ && trusts_wheels_ && state_.mode == Mode::kLost) {
    const double slip_m = Distance(*found_, state_.belief.pose());
    const double speed = WeightedTravel(state_.predictor.odom_velocity());
    if (slip_m > kScanProbation.slip_m && slip_m < speed * kAgreement.most_span_s)
      state_.agreement.probation.Begin({});
  }
  if (found_) {
    state_.Place(
        Event::kPoseFound, *found_,
        Covariance3::FromSigmas(kObservationStep.found_sigma_m, kObservationStep.found_sigma_rad));
    ++state_.epoch;
  } else if (state_.monitor.IsLost()) {
    state_.On(Event::kContradicted);
  }
}

}  // namespace rumbo
