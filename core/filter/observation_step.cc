#include "core/filter/observation_step.h"

#include <algorithm>
#include <utility>

#include "core/filter/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr ObservationStepParams kParams;

}  // namespace

ObservationStep::ObservationStep(TrackerState& state, double span_s)
    : state_(state),
      span_s_(span_s),
      travel_m_(travelled_m() - std::exchange(state.observed_at_m, travelled_m())) {
  // Odometry that has stalled shows no travel, so the velocity between fixes counts too.
  OdometryCheck& odometry = state.odometry_check;
  if (odometry.SinceFix(state.time) < 2 * kOdometryCheck.steady_s)
    travel_m_ = std::max(travel_m_, WeightedTravel(odometry.SteadyTravel(state.time)));
  const double since_s = SpanSeconds(std::exchange(state.observed, state.time), state.time);
  const Matrix3 noise =
      state.process_noise.Noise(travel_m_, since_s) + odometry.Check(state.predictor.trail.now);
  const Matrix3 map_from_robot = Rotation(state.belief.pose().yaw);
  state.belief.Disturb(Vector3::Zero(), map_from_robot * noise * map_from_robot.transpose());
}

FitPrior::Alternatives ObservationStep::Alternatives() const {
  const OdometryCheck& odometry = state_.odometry_check;
  if (corrected() || odometry.SinceFix(state_.time) >= 4 * kOdometryCheck.steady_s)
    return {state_.belief.pose(), state_.belief.pose()};
  const Pose2& still = odometry.last_fix.pose;
  return {still, still * Exp(odometry.SteadyTravel(state_.time)), odometry.is_suspect};
}

SearchStep ObservationStep::ForSearch(std::optional<std::uint32_t> lidar) const {
  return {{state_.belief.pose(), travelled_m(), state_.time},
          span_s_,
          lidar.value_or(0),
          lidar && state_.monitor.AnyInUse(state_.time, lidar)};
}

void ObservationStep::Note(const std::optional<Update>& update) {
  if (!update) return;
  if (!first_) first_ = update;
  if (!IsSearching(state_.mode) && WeightedTravel(ToTwist(update->jump)) > kParams.epoch_jump_m)
    ++state_.epoch;
}

void ObservationStep::Finish() {
  if (first_) {
    const Matrix3 axes = Rotation(-state_.belief.pose().yaw);
    const Matrix3 gain = axes * first_->gain() * axes.transpose();
    const Vector3 shift = axes * first_->shift();
    const double since_fix_s = state_.odometry_check.SinceFix(state_.time);
    if (std::isfinite(since_fix_s) && since_fix_s > 0) {
      state_.process_noise.Learn(shift, gain * axes * first_->predicted * axes.transpose(),
                                 travel_m_);
    }
    state_.predictor.NoteCorrection(gain, ToTwist(shift), since_fix_s);
    state_.odometry_check.NoteFix(state_.belief.pose(), state_.predictor.trail.now);
  }
  if (found_) {
    state_.Place(Event::kPoseFound, *found_,
                 Covariance3::FromSigmas(kParams.found_sigma_m, kParams.found_sigma_rad));
    ++state_.epoch;
  } else if (state_.monitor.IsLost()) {
    state_.On(Event::kContradicted);
  }
}

}  // namespace rumbo
