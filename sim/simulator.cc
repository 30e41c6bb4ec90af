#include "sim/simulator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rumbo::sim {
namespace {

constexpr double kStepS = ToSeconds(Simulator::kStep);
constexpr std::size_t kPathSteps = 110;
constexpr Stamp kSpinDuration = 200 * kMillisecond;
constexpr double kSpinGrip = 0.6;
constexpr double kAcceleration = 1;
constexpr double kTurnAcceleration = 3;
constexpr double kSteeringRadPerS = 2;
constexpr double kLockRad = 0.6;  // Of a drive that cannot turn on the spot.
constexpr double kRangeMinM = 0.05;

double Approach(double value, double goal, double acceleration) {
  return value + std::clamp(goal - value, -acceleration * kStepS, acceleration * kStepS);
}

// People who drift round the lidar, each in a sector of their own and just wide enough.
void AddCrowd(double share, const Pose2& lidar, double time_s, World& world) {
  constexpr int kPeople = 5;
  const double half_angle = share * kPi / kPeople;
  for (int i = 0; share > 0 && i < kPeople; ++i) {
    const double sway = (kPi / kPeople - half_angle) * std::sin(0.9 * time_s + 2.1 * i);
    const double distance_m = 0.8 + 0.15 * std::sin(0.6 * time_s + 1.3 * i);
    const Point2 at = Pose2{lidar.x, lidar.y, 0.25 * time_s + 2 * kPi * i / kPeople + sway} *
                      Point2{distance_m, 0};
    world.poles.push_back({at, distance_m * std::sin(half_angle)});
  }
}

}  // namespace

Simulator::Simulator(World world, Hardware hardware, const Pose2& start, std::uint64_t seed)
    : world_(std::move(world)),
      hardware_(std::move(hardware)),
      random_(Random(seed).Bits()),
      sensor_random_(random_.Bits()),
      path_({{{kStart, start}}}) {
  if (hardware_.has_gyro) sensors_.push_back({ReadingKind::kImu, hardware_.gyro_timing});
  if (hardware_.described.drive)
    sensors_.push_back({ReadingKind::kEncoders, hardware_.wheel_timing});
  for (std::uint32_t i = 0; i < hardware_.described.lidars.size(); ++i) {
    if (i == hardware_.lidars.size()) hardware_.lidars.push_back(hardware_.ModelOf(i));
    sensors_.push_back({ReadingKind::kScan, hardware_.lidars[i].timing, i});
  }
  if (hardware_.sighter != Hardware::Sighter::kNone)
    sensors_.push_back({ReadingKind::kSightings, hardware_.sighter_timing});
  for (std::uint32_t i = 0; i < hardware_.fixes.size(); ++i)
    sensors_.push_back({ReadingKind::kFix, hardware_.fixes[i].timing, i});
}

std::vector<Reading> Simulator::Step(const Twist2& command) {
  Roll(command);
  for (Sensor& sensor : sensors_) {
    const auto& [rate_hz, phase, jitter_s, delay_s] = sensor.timing;
    while (true) {
      const double periods = static_cast<double>(sensor.samples + 1) + std::fmod(phase, 1.0);
      const Stamp due = kStart + FromSeconds(periods / rate_hz);
      if (due > truth().stamp) break;
      ++sensor.samples;
      Reading reading = Read(sensor, due);
      // A sensor's own stamps stay in order.
      reading.stamp +=
          FromSeconds(std::clamp(sensor_random_.Normal(jitter_s), -0.4 / rate_hz, 0.4 / rate_hz));
      on_their_way_.emplace(due + FromSeconds(delay_s), std::move(reading));
    }
  }
  std::vector<Reading> delivered;
  while (!on_their_way_.empty() && on_their_way_.begin()->first <= truth().stamp)
    delivered.push_back(std::move(on_their_way_.extract(on_their_way_.begin()).mapped()));
  return delivered;
}

void Simulator::Carry(const Pose2& to) {
  const Pose2 shift = to * Inverse(truth().pose);
  for (Moment& past : path_) past.at.pose = shift * past.at.pose;
}

void Simulator::Roll(const Twist2& command) {
  Moment next = path_.back();
  velocity_ = {Approach(velocity_.x, command.x, kAcceleration),
               Approach(velocity_.y, command.y, kAcceleration),
               Approach(velocity_.yaw, command.yaw, kTurnAcceleration)};
  const Drive& real = hardware_.drive;
  const Drive& described = hardware_.described.drive ? *hardware_.described.drive : real;
  const std::size_t wheels = WheelCount(real.type);
  if (random_.Uniform() < hardware_.spins_per_s * kStepS) {
    spinning_wheel_ = random_.Bits() % wheels;
    spinning_until_ = truth().stamp + kSpinDuration;
  }

  // The motors turn as the described geometry says they should. The floor decides the rest.
  const auto [wanted_m, wanted_rad] = ModelOf(real.type).Inverse(described, velocity_ * kStepS);
  const DriveTraits traits = TraitsOf(real.type);
  const double lock_rad = traits.turns_on_the_spot ? kPi : kLockRad;
  if (wanted_m != PerWheel{}) {
    next.steering_rad =
        Approach(next.steering_rad, std::clamp(wanted_rad, -lock_rad, lock_rad), kSteeringRadPerS);
  }
  const double skid_m2 = hardware_.skid_m2_per_m * std::abs(wanted_m[1] - wanted_m[0]) / 2;
  PerWheel rolled_m = {};
  double mean_m = 0;
  for (std::size_t i = 0; i < wheels; ++i) {
    const double ticks = wanted_m[i] / MetresPerTick(described, i);
    next.ticks[i] += ticks;
    const double rim_m = ticks * MetresPerTick(real, i);
    const double grip = i == spinning_wheel_ && truth().stamp < spinning_until_ ? kSpinGrip : 1;
    rolled_m[i] =
        rim_m * grip +
        random_.Normal(std::sqrt(real.wheel_variance_m2_per_m * std::abs(rim_m) + skid_m2));
    mean_m += std::abs(rim_m) / static_cast<double>(wheels);
  }
  double steering_rad = (path_.back().steering_rad + next.steering_rad) / 2;
  if (traits.is_steered && mean_m > 0) {
    // The steered wheel slips sideways, which is as if it had pointed elsewhere.
    steering_rad +=
        std::clamp(random_.Normal(std::sqrt(real.sideways_variance_m2_per_m / mean_m)), -0.4, 0.4);
  }
  Twist2 travel = ForwardKinematics(real, rolled_m, steering_rad);
  travel.y *= std::max(0.0, 1 - hardware_.sideways_slip * std::abs(velocity_.y));
  travel.y += random_.Normal(std::sqrt(real.sideways_variance_m2_per_m * mean_m + skid_m2 / 2)) +
              hardware_.swing_m_per_rad * travel.yaw;
  next.at = {next.at.stamp + kStep, next.at.pose * Exp(travel)};
  next.turned_rad += travel.yaw;
  path_.push_back(next);
  if (path_.size() > kPathSteps) path_.pop_front();
}

Simulator::Moment Simulator::At(Stamp time) const {
  const Stamp since = std::max<Stamp>(time - path_.front().at.stamp, 0);
  const std::size_t step = std::min<std::size_t>(since / kStep, path_.size() - 2);
  const double share = ToSeconds(since) / kStepS - static_cast<double>(step);
  const Moment& from = path_[step];
  const Moment& to = path_[step + 1];
  Moment moment = {{time, Interpolate(from.at.pose, to.at.pose, share)},
                   std::lerp(from.turned_rad, to.turned_rad, share)};
  for (std::size_t i = 0; i < kMaxWheels; ++i)
    moment.ticks[i] = std::lerp(from.ticks[i], to.ticks[i], share);
  moment.steering_rad = std::lerp(from.steering_rad, to.steering_rad, share);
  return moment;
}

// `time` is when the sample is complete.
Reading Simulator::Read(const Sensor& sensor, Stamp time) {
  if (sensor.kind == ReadingKind::kImu) return {time, ReadGyro(time)};
  if (sensor.kind == ReadingKind::kEncoders) return {time, ReadEncoders(time)};
  if (sensor.kind == ReadingKind::kSightings) return {time, ReadSightings(time)};
  if (sensor.kind == ReadingKind::kFix) {
    Fix fix = fix_sources_.at(sensor.index)
                  .Read(hardware_.fixes[sensor.index], hardware_.described.fix_sensor(sensor.index),
                        At(time).at.pose, sensor_random_);
    fix.sensor = sensor.index;
    return {time, fix};
  }
  const Stamp first_beam = time - FromSeconds(hardware_.described.lidars[sensor.index].sweep_s);
  return {first_beam, ReadLidar(sensor.index, first_beam)};
}

// The mean rate since its last sample.
ImuSample Simulator::ReadGyro(Stamp time) {
  const double period_s = 1 / hardware_.gyro_timing.rate_hz;
  const double rate =
      (At(time).turned_rad - At(time - FromSeconds(period_s)).turned_rad) / period_s;
  const double sigma = hardware_.described.imu.gyro_noise_rad_per_sqrt_s / std::sqrt(period_s);
  return {.gyro_z_rad_per_s = rate * (1 + hardware_.gyro_scale_error) +
                              hardware_.gyro_bias_rad_per_s + sensor_random_.Normal(sigma)};
}

Encoders Simulator::ReadEncoders(Stamp time) {
  Encoders encoders = {.wheels = WheelCount(hardware_.drive.type)};
  const PerWheel ticks = At(time).ticks;
  for (std::size_t i = 0; i < encoders.wheels; ++i) {
    const double noise = sensor_random_.Normal(hardware_.encoder_noise_m);
    encoders.ticks[i] = std::floor(ticks[i] + noise / MetresPerTick(hardware_.drive, i));
  }
  if (TraitsOf(hardware_.drive.type).is_steered) encoders.steering_rad = At(time).steering_rad;
  return encoders;
}

Scan Simulator::ReadLidar(std::uint32_t index, Stamp first_beam) {
  const Lidar& lidar = hardware_.described.lidars[index];
  const LidarModel& model = hardware_.lidars[index];
  Scan scan = {.lidar = index,
               .angle_min_rad = -model.field_of_view_rad / 2,
               .angle_increment_rad = model.field_of_view_rad / model.beams,
               .time_increment_s = lidar.sweep_s / (model.beams - 1),
               .range_min_m = kRangeMinM,
               .range_max_m = model.range_max_m};
  const Pose2 centre = truth().pose * lidar.robot_from_lidar;
  const auto around = [&](const World& world) {
    return world.Around({centre.x, centre.y}, model.range_max_m + 1, ToSeconds(first_beam));
  };
  World near = around(world_);
  const World own = around(model.own_view);
  near.walls.insert(near.walls.end(), own.walls.begin(), own.walls.end());
  near.poles.insert(near.poles.end(), own.poles.begin(), own.poles.end());
  AddCrowd(hardware_.crowded_share, centre, ToSeconds(first_beam), near);
  scan.ranges_m.reserve(model.beams);
  for (int i = 0; i < model.beams; ++i) {
    Pose2 ray =
        At(first_beam + FromSeconds(i * scan.time_increment_s)).at.pose * lidar.robot_from_lidar;
    ray.yaw += (lidar.upside_down ? -1 : 1) * (scan.angle_min_rad + i * scan.angle_increment_rad);
    const double range_m = near.Cast(ray);
    const double sigma_m = RangeSigma(lidar, range_m);
    const double noisy_m =
        range_m < scan.range_max_m ? range_m + sensor_random_.Normal(sigma_m) : 0;
    scan.ranges_m.push_back(noisy_m < scan.range_max_m ? static_cast<float>(noisy_m) : 0);
    if (!model.intensities) continue;
    scan.intensities.push_back(scan.ranges_m.back() == 0
                                   ? 0
                                   : Intensity(*model.intensities, world_, ray * Point2{range_m, 0},
                                               range_m, sensor_random_));
  }
  return scan;
}

Sightings Simulator::ReadSightings(Stamp time) {
  const SightingSensor& sensor = hardware_.described.sightings;
  const Pose2 sensor_from_map = Inverse(At(time).at.pose * sensor.robot_from_sensor);
  Sightings seen;
  for (std::size_t i = 0; i < world_.poles.size(); ++i) {
    const Point2 at = sensor_from_map * world_.poles[i].centre;
    const double range_m = Norm(at.x, at.y) + sensor_random_.Normal(sensor.range_sigma_m);
    if (range_m <= 0 || range_m > hardware_.sighter_range_m) continue;
    seen.sightings.push_back(
        {range_m, std::atan2(at.y, at.x) + sensor_random_.Normal(sensor.bearing_sigma_rad)});
    if (hardware_.sighter == Hardware::Sighter::kWithIds) seen.sightings.back().id = i + 1;
  }
  return seen;
}

}  // namespace rumbo::sim
