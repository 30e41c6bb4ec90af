#include "core/estimator/steady_errors.h"

#include <algorithm>

#include "core/estimator/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

using Error = SteadyErrors::Error;
using enum SteadyErrors::Kind;

const SteadyErrorParams::Kind& ParamsOf(const Error& error) {
  return error.kind == kDelay ? kSteady.delay : error.kind == kYaw ? kSteady.yaw : kSteady.lever;
}

// Delay only ever makes a stamp late, so the least delayed sensor's clock is the robot's. If that
// is not the wheels, the pose already follows it.
double Applicable(const Error& error) {
  return error.kind == kDelay ? std::max(error.value, 0.0) : error.value;
}

bool StandsOut(const Error& error, double variance) {
  const double least = ParamsOf(error).least;
  const double wanted =
      error.applied != 0 ? least / 2 : std::max(least, kLikelySigmas * std::sqrt(variance));
  return error.kind < kOffsetX && std::abs(Applicable(error)) >= wanted;
}

// Applies the learned value if that is worth it, and returns the shift of the pose that goes with
// it.
Vector3 Apply(double variance, Error& error) {
  const SteadyErrorParams::Kind& params = ParamsOf(error);
  const bool stands_out = StandsOut(error, variance);
  if (!stands_out) error.tested = 0;
  const double applied =
      stands_out && (error.applied != 0 || error.tested >= params.proof) ? error.value : 0;
  // Most lidars sit a degree or two askew.
  const double usual = error.kind == kYaw ? 2 * params.least : 0;
  error.is_sure =
      applied != 0 &&
      (error.is_sure || std::abs(applied) > usual + kSteady.sure_sigmas * std::sqrt(variance));
  return error.sensitivity * (std::exchange(error.applied, applied) - applied);
}

double Shortfall(const Error& error) {
  return error.kind == kDelay && error.applied == 0 ? kSteady.unapplied_shortfall * error.value : 0;
}

// How the error moves the pose that the sensor shows, in the robot's axes or for an offset the
// map's.
Vector3 EffectOf(const Error& error, const SteadyErrors::Sensor& sensor, const Vector3& velocity) {
  if (error.source != sensor.source) return Vector3::Zero();
  switch (error.kind) {
    case kDelay:
      return -velocity;
    case kYaw:
      return sensor.tells_yaw ? Vector3(sensor.mount.y, -sensor.mount.x, 1) : Vector3::Zero();
    case kLeverX:
    case kOffsetX:
      return Vector3::UnitX();
    case kLeverY:
    case kOffsetY:
      break;
  }
  return Vector3::UnitY();
}

}  // namespace

void SteadyErrors::Include(Source source) {
  if (std::ranges::count(errors, source, &Error::source) > 0) return;
  for (const Kind kind : {kDelay, kYaw, kLeverX, kLeverY, kOffsetX, kOffsetY}) {
    if (kind > kYaw && IsLidar(source)) break;
    errors.push_back({source, kind});
    for (Error& error : errors) error.covariance.resize(errors.size());
    errors.back().covariance.back() = Square(ParamsOf(errors.back()).prior_sigma);
  }
}

Adjustment SteadyErrors::Applied(Source source) const {
  std::array<double, kKinds> values = {};
  bool is_mirrored = false;
  for (const Error& error : errors) {
    if (error.source != source) continue;
    values[static_cast<std::size_t>(error.kind)] = error.applied;
    is_mirrored |= error.is_mirrored;
  }
  return {values[0], values[1], {values[2], values[3]}, is_mirrored};
}

double SteadyErrors::CommonDelay() const {
  std::optional<double> least_s;
  for (const Error& error : errors) {
    if (error.kind == kDelay) least_s = std::min(least_s.value_or(error.applied), error.applied);
  }
  return least_s.value_or(0);
}

Uncertain SteadyErrors::Learned(Source source, Kind kind) const {
  for (std::size_t i = 0; const Error& error : errors) {
    if (error.source == source && error.kind == kind)
      return {error.value, std::max(std::sqrt(error.covariance[i]), Shortfall(error))};
    ++i;
  }
  return {0, ParamsOf({source, kind}).prior_sigma};
}

// How each error would show in this sensor's innovation.
SteadyErrors::Rows SteadyErrors::RowsOf(const Sensor& sensor, const Pose2& pose,
                                        const Vector3& velocity) const {
  const Matrix3 axes = Rotation(pose.yaw);
  const Matrix3 carried = CarriedError(learned_at, pose);
  Rows rows;
  for (std::size_t i = 0; const Error& error : errors)
    rows[i++] =
        (error.kind >= kOffsetX ? Matrix3::Identity() : axes) * EffectOf(error, sensor, velocity) -
        carried * error.sensitivity;
  return rows;
}

Matrix3 SteadyErrors::Allowance(const Sensor& sensor, const Pose2& pose,
                                const Vector3& velocity) const {
  const Rows rows = RowsOf(sensor, pose, velocity);
  Matrix3 sum = Matrix3::Zero();
  if (is_forgotten) return sum;
  for (std::size_t i = 0; const Error& error : errors) {
    if (error.kind < kOffsetX)
      sum += (error.covariance[i] + Square(error.value - error.applied)) * rows[i] *
             rows[i].transpose();
    ++i;
  }
  return sum;
}

Vector3 SteadyErrors::Learn(const Sensor& sensor, const Pose2& pose, const Vector3& velocity,
                            const Update& update) {
  const std::size_t size = errors.size();
  Rows rows = RowsOf(sensor, pose, velocity);
  // A pose that owes nothing to the earlier readings has all of this one's errors.
  const bool is_fresh =
      (std::exchange(is_forgotten, false) && IsFixSensor(sensor.source)) || !update.jump.isZero(0);
  const Matrix3 gain = is_fresh ? Matrix3::Identity() : update.gain();
  const Matrix3 carried = CarriedError(std::exchange(learned_at, pose), pose);
  Vector3 expected = Vector3::Zero();
  // At a steady speed, two lidars' delays cannot be told from the errors of the walls that they
  // see.
  Vector3 change_of_speed = Vector3::Zero();
  for (std::size_t i = 0; i < size; ++i) {
    Error& error = errors[i];
    if (error.kind == kDelay) change_of_speed += rows[i];
    expected += rows[i] * (error.value - error.applied);
    error.sensitivity = carried * error.sensitivity + gain * rows[i];
    if (!is_fresh) error.tested += (gain * rows[i]).norm();
  }
  if (is_fresh) return Vector3::Zero();
  const double change =
      Square(WeightedTravel(ToTwist(change_of_speed)) / kSteady.least_change_m_per_s);
  const double tells_delay = ShareOf(Square(change), 1);

  // In a steady turn, a yaw cannot be told from a delay.
  const double tells_yaw =
      1 / (1 + Square(kTurnLeverM * velocity.z() / kSteady.least_change_m_per_s));

  // The Kalman update of the errors, in the same form as the pose's.
  Rows cross;
  Matrix3 predicted = Matrix3::Zero();
  for (std::size_t i = 0; i < size; ++i)
    rows[i] *= errors[i].kind == kDelay                              ? tells_delay
               : errors[i].kind == kYaw && IsLidar(errors[i].source) ? tells_yaw
                                                                     : 1;
  for (std::size_t i = 0; i < size; ++i) {
    cross[i].setZero();
    for (std::size_t j = 0; j < size; ++j) cross[i] += errors[i].covariance[j] * rows[j];
    predicted += rows[i] * cross[i].transpose();
  }
  const auto& [weighted, information] = update.correction;
  // An outlier counts less, and so does a standing robot, which sees the same errors of the map
  // again.
  const double weight =
      ShareOf(WeightedTravel(ToTwist(velocity)), kSteady.least_change_m_per_s) /
      std::max(1.0, weighted.dot(update.predicted * weighted) / Square(kLikelySigmas));
  const Matrix3 damping =
      weight * (Matrix3::Identity() + weight * information * predicted).inverse();
  const Vector3 step = damping * (weighted - information * expected);
  Vector3 shift = Vector3::Zero();
  for (std::size_t i = 0; i < size; ++i) {
    Error& error = errors[i];
    const SteadyErrorParams::Kind& params = ParamsOf(error);
    // The errors are linear only over a small step.
    const double moved = std::clamp(cross[i].dot(step), -params.prior_sigma, params.prior_sigma);
    error.value = std::clamp(error.value + moved, -params.most, params.most);
    const Vector3 share = damping * (information * cross[i]);
    for (std::size_t j = 0; j < size; ++j) error.covariance[j] -= share.dot(cross[j]);
    const double least_sigma = std::clamp(
        kSteady.new_share * (std::abs(error.applied) - params.least) / (1 + error.tested / 2),
        params.least_sigma(), kLikelySigmas * params.least);
    // A value that is still moving is not known yet.
    double& variance = error.covariance[i];
    if (error.applied != 0)
      variance = std::min(variance + kLikelySigmas * Square(moved),
                          std::max(variance, Square(params.least)));
    variance = std::max(variance, Square(least_sigma));
    if (error.kind >= kOffsetX && error.source == sensor.source)
      variance += Square(kSteady.new_share * sensor.sigma_m);
    shift += Apply(variance, error);
  }
  return shift;
}

void SteadyErrors::Reset(std::size_t index, double value, double sigma) {
  for (std::size_t i = 0; i < errors.size(); ++i)
    errors[i].covariance[index] = errors[index].covariance[i] = i == index ? Square(sigma) : 0;
  errors[index].value = value;
}

void SteadyErrors::Set(Source source, const Adjustment& adjustment) {
  for (std::size_t i = 0; i < errors.size(); ++i) {
    Error& error = errors[i];
    if (error.source != source || error.kind > kYaw) continue;
    if (error.kind == kYaw) error.is_mirrored = adjustment.is_mirrored;
    const double value = error.kind == kYaw ? WrapAngle(adjustment.yaw_rad)
                                            : std::min(adjustment.delay_s, kSteady.delay.most);
    if (value == error.applied) continue;
    Reset(i, value, ParamsOf(error).least);
    error.tested = error.kind == kDelay ? INFINITY : 0;
    error.applied = value;
    error.is_sure = std::abs(value) > kSteady.sure_sigmas * ParamsOf(error).least;
  }
}

void SteadyErrors::Adopt(Source source, Kind kind, const Uncertain& learned) {
  Include(source);
  for (std::size_t i = 0; i < errors.size(); ++i) {
    Error& error = errors[i];
    if (error.source != source || error.kind != kind ||
        !(std::abs(learned.value) < ParamsOf(error).most && learned.sigma > 0 &&
          learned.sigma <= 1))
      continue;
    Reset(i, learned.value, learned.sigma);
    error.applied = StandsOut(error, Square(learned.sigma)) ? error.value : 0;
    error.sensitivity.setZero();
  }
}

void SteadyErrors::ForgetPose() {
  for (Error& error : errors) error.sensitivity.setZero();
  is_forgotten = true;
}

Matrix3 SteadyErrors::PoseCovariance() const {
  Matrix3 sum = Matrix3::Zero();
  for (std::size_t i = 0; const Error& error : errors) {
    const SteadyErrorParams::Kind& params = ParamsOf(error);
    // The variance has a floor only so that the error goes on being learned. The floor is no real
    // uncertainty, so it is taken off.
    const double variance = std::max(0.0, error.covariance[i++] - Square(params.least_sigma()));
    const double left = Square(Applicable(error) + std::max(0.0, Shortfall(error)) - error.applied);
    // A mount is taken to be as described, as far as its error does not stand out.
    const double counted = error.applied != 0
                               ? variance
                               : (error.kind == kDelay ? variance : 0) +
                                     (left > 0 ? Square(left) / (left + variance) : 0);
    if (error.kind < kOffsetX) sum += counted * error.sensitivity * error.sensitivity.transpose();
  }
  return sum;
}

}  // namespace rumbo
