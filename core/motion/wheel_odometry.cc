#include "core/motion/wheel_odometry.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

// A step is a jump if it needs a change of speed beyond these, given stamps that jitter.
constexpr double kMaxSpeedChange = 3;
constexpr double kMaxTurnRateChange = 8;
constexpr double kStampJitterS = 0.05;
constexpr double kJitterMemoryS = 10;
constexpr double kLongestHoldS = 0.4;

// Ready odometry comes with no geometry, so it gets that of a mid-sized robot.
constexpr double kHalfTrackM = 0.2;
constexpr double kSpeedVariancePerS = 2.5e-4;
constexpr double kSpeedLagS = 0.15;
constexpr double kUnmeasuredVariancePerS = 0.1;

Covariance3 ReadyOdometryCovariance(const Twist2& travel, const Odometry& noise) {
  const double distance_m = Norm(travel.x, travel.y);
  const double per_m = noise.position_variance_m2_per_m;
  const double variance = per_m * (distance_m + kHalfTrackM * std::abs(travel.yaw));
  return {.xx = variance,
          .yy = variance + 4 * per_m * std::abs(travel.y),
          .yawyaw = noise.yaw_variance_rad2_per_m * distance_m +
                    noise.yaw_variance_rad2_per_rad * std::abs(travel.yaw)};
}

double TickDifference(double from, double to, double modulus) {
  if (modulus > 0) return std::remainder(to - from, modulus);
  // Without a stated modulus, only counts that fit a width can have wrapped at it.
  for (const double width : {0x1p16, 0x1p32}) {
    if (std::abs(to - from) < width / 4) break;
    const double wrapped = std::remainder(to - from, width);
    if (std::max(std::abs(from), std::abs(to)) < width && std::abs(wrapped) < width / 4) {
      return wrapped;
    }
  }
  return to - from;
}

WheelStep Step(const Encoders& from, const Encoders& to, const Drive& drive) {
  PerWheel rounding_m2 = {};
  const bool counts_radians = drive.ticks_per_revolution < 7;
  for (std::size_t i = 0; i < WheelCount(drive.type) && !counts_radians; ++i)
    rounding_m2[i] = Square(MetresPerTick(drive, i)) / 6;
  const DriveModel& model = ModelOf(drive.type);
  const WheelTravel wheels = TravelBetween(from, to, drive);
  return {
      .travel = model.Forward(drive, wheels),
      .covariance = model.Noise(drive, wheels),
      .tick_yaw_variance = PropagateWheelVariance(drive, rounding_m2, wheels.steering_rad).yawyaw,
      .by_veer = model.ByVeer(drive, wheels)};
}

WheelStep Step(const OdometryPose& from, const OdometryPose& to, const Odometry& noise) {
  const Twist2 travel = Log(Between(from.odom_from_robot, to.odom_from_robot));
  return {travel, ReadyOdometryCovariance(travel, noise)};
}

WheelStep Step(const OdometryVelocity& from, const OdometryVelocity& to, double dt_s,
               const Twist2& velocity, bool are_commands, const Odometry& described) {
  WheelStep step = {.travel = (from.velocity + to.velocity) * (dt_s / 2)};
  step.covariance = ReadyOdometryCovariance(step.travel, described);
  // Speeds may be offset.
  if (to.velocity != Twist2{}) step.covariance.xx += kSpeedVariancePerS * dt_s;
  // The robot follows a command with a lag, unless it can make the step at once.
  const double change = std::abs(to.velocity.yaw - from.velocity.yaw);
  if (are_commands)
    step.covariance.yawyaw +=
        Square(kSpeedLagS * change * std::min(1.0, change / (kMaxTurnRateChange * kStampJitterS)));
  const Covariance3& given = to.covariance;
  const auto apply = [dt_s](double variance, double held, double& travel, double& noise) {
    if (IsUnmeasured(variance)) {
      travel = held * dt_s;
      noise = kUnmeasuredVariancePerS * dt_s;
    } else if (variance > 0) {
      noise = variance * Square(dt_s);
    }
  };
  apply(given.xx, velocity.x, step.travel.x, step.covariance.xx);
  apply(given.yawyaw, velocity.yaw, step.travel.yaw, step.covariance.yawyaw);
  // Drivers of robots that cannot move sideways mark that axis as unmeasured.
  if (IsUnmeasured(given.yy)) {
    step.travel.y = 0;
  } else {
    apply(given.yy, velocity.y, step.travel.y, step.covariance.yy);
  }
  return step;
}

bool Continues(const Twist2& travel, const Twist2& velocity, double dt_s, double leeway) {
  const Twist2 change = travel - velocity * dt_s;
  const double allowance_s = leeway * (dt_s + kStampJitterS);
  return Norm(change.x, change.y) <= kMaxSpeedChange * allowance_s &&
         std::abs(change.yaw) <= kMaxTurnRateChange * allowance_s;
}

bool IsPreferred(ReadingKind kind, ReadingKind other) {
  static constexpr std::array kBestFirst = {ReadingKind::kEncoders, ReadingKind::kOdometryPose,
                                            ReadingKind::kOdometryVelocity};
  return std::ranges::find(kBestFirst, kind) < std::ranges::find(kBestFirst, other);
}

bool IsZero(const Reading& reading) {
  if (const auto* encoders = std::get_if<Encoders>(&reading.data)) {
    return encoders->ticks == PerWheel{};
  }
  const auto* odometry = std::get_if<OdometryPose>(&reading.data);
  return odometry != nullptr && odometry->odom_from_robot == Pose2{};
}

}  // namespace

// Several counts for one side are averaged, and a single count stands for both sides.
WheelTravel TravelBetween(const Encoders& from, const Encoders& to, const Drive& drive) {
  const std::size_t wheels = WheelCount(drive.type);
  const std::size_t pairings = std::max(wheels, to.wheels);
  const double share = static_cast<double>(wheels) / static_cast<double>(pairings);
  WheelTravel travel;
  for (std::size_t i = 0; i < pairings; ++i) {
    const std::size_t count = i % to.wheels;
    travel.rims_m[i % wheels] +=
        share * MetresPerTick(drive, i % wheels) *
        TickDifference(from.ticks[count], to.ticks[count], drive.counter_modulus);
  }
  if (from.steering_rad && to.steering_rad)
    travel.steering_rad = *to.steering_rad - WrapAngle(*to.steering_rad - *from.steering_rad) / 2;
  return travel;
}

WheelOdometry::Result WheelOdometry::Add(const Reading& reading, const Robot& robot,
                                         const Twist2& velocity) {
  if (IsLive(reading.stamp) && IsPreferred(last.kind(), reading.kind()))
    return {Outcome::kIgnored, {}};
  const bool is_repeat = reading.data == last.data;
  const double held_s = ToSeconds(reading.stamp - changed);
  // The next step covers the travel of one that has the same stamp as the last.
  if (reading.kind() == last.kind() &&
      (reading.stamp == last.stamp || (is_repeat && held_s < hold_s)))
    return {Outcome::kIgnored, {}};
  const bool was_held = changed != last.stamp;
  if (!is_repeat) changed = reading.stamp;
  const Reading previous = std::exchange(last, reading);
  const double dt_s = ToSeconds(reading.stamp - previous.stamp);
  if (previous.kind() != reading.kind() || dt_s <= 0) return {Outcome::kStarted, {}};

  jitter_s /= 1 + dt_s / kJitterMemoryS;
  if (kBurstFactor * dt_s < pause_s)
    jitter_s = std::max(jitter_s, std::min(pause_s, kLongestHoldS / 2));
  pause_s = dt_s;

  WheelStep step;
  if (const auto* speeds = std::get_if<OdometryVelocity>(&reading.data)) {
    // Speeds say nothing about the silence between them.
    if (reading.stamp - previous.stamp > kSensorTimeout) return {Outcome::kStarted, {}};
    const auto& earlier = std::get<OdometryVelocity>(previous.data);
    are_commands |= is_repeat && speeds->velocity.yaw != 0;
    step = Step(earlier, *speeds, dt_s, velocity, are_commands, robot.odometry);
    step.velocity_change = speeds->velocity - earlier.velocity;
    return {Outcome::kStepped, step};
  }
  if (const auto* encoders = std::get_if<Encoders>(&reading.data); encoders && robot.drive) {
    const auto& earlier = std::get<Encoders>(previous.data);
    if (earlier.wheels != encoders->wheels) return {Outcome::kStarted, {}};
    step = Step(earlier, *encoders, *robot.drive);
  } else {
    step = Step(std::get<OdometryPose>(previous.data), std::get<OdometryPose>(reading.data),
                robot.odometry);
  }
  // A robot rarely returns to exactly zero, so such a reading is readily taken for a reset.
  const double leeway = IsZero(reading) ? 0.02 : 1;
  const Twist2 before = std::exchange(last_velocity, step.travel * (1 / dt_s));
  step.velocity_change = last_velocity - before;
  // No robot starts so suddenly.
  if (was_held && held_s < kLongestHoldS &&
      WeightedTravel(last_velocity) > kMaxSpeedChange * (dt_s + kStampJitterS))
    hold_s = std::max(hold_s, held_s + dt_s);
  // A burst catches up on the way that the robot was going.
  const bool catches_up =
      leeway == 1 &&
      Norm(step.travel.x, step.travel.y) < 2 * (dt_s + jitter_s) * std::abs(velocity.x) &&
      Continues({0, 0, step.travel.yaw}, {0, 0, velocity.yaw}, dt_s + jitter_s, 1);
  const bool smooth = Continues(step.travel, velocity, dt_s, leeway) || catches_up ||
                      (Continues(step.travel, before, dt_s, leeway) &&
                       Continues(step.travel, {}, dt_s, /*leeway=*/10));
  return {smooth ? Outcome::kStepped : Outcome::kRebased, step};
}

}  // namespace rumbo
