#include "core/sim/simulator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rumbo::sim {
namespace {

constexpr double kStepS = ToSeconds(Simulator::kStep);
constexpr Stamp kEncoderPeriod = 20 * kMillisecond;
constexpr Stamp kScanPeriod = 100 * kMillisecond;
constexpr Stamp kSpinDuration = 200 * kMillisecond;
constexpr double kSpinGrip = 0.6;
constexpr double kAcceleration = 1;
constexpr double kTurnAcceleration = 3;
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
      lidar_random_(random_.Bits()),
      path_({{kStart, start}}) {}

std::vector<Reading> Simulator::Step(const Twist2& command) {
  const Twist2 travel = Roll(command);
  const Stamp now = truth().stamp + kStep;
  path_.push_back({now, truth().pose * Exp(travel)});
  if (path_.size() > kSecond / kStep + 1) path_.pop_front();

  std::vector<Reading> readings;
  const double sigma = hardware_.described.imu.gyro_noise_rad_per_sqrt_s / std::sqrt(kStepS);
  const double rate = travel.yaw / kStepS * (1 + hardware_.gyro_scale_error) +
                      hardware_.gyro_bias_rad_per_s + random_.Normal(sigma);
  if (hardware_.has_gyro) readings.push_back({now, ImuSample{.gyro_z_rad_per_s = rate}});
  if (now % kEncoderPeriod == 0 && hardware_.described.drive) readings.push_back(ReadEncoders());
  for (std::uint32_t i = 0; i < hardware_.described.lidars.size(); ++i) {
    // The lidars keep step neither with each other nor with the encoders.
    const Stamp phase = (1 + 3 * Stamp{i}) * kStep % kScanPeriod;
    if (now % kScanPeriod == phase && now > kStart + kScanPeriod) readings.push_back(ReadLidar(i));
  }
  if (hardware_.sighter != Hardware::Sighter::kNone && now % kScanPeriod == 0)
    readings.push_back(ReadSightings());
  return readings;
}

void Simulator::Carry(const Pose2& to) {
  const Pose2 shift = to * Inverse(truth().pose);
  for (StampedPose& past : path_) past.pose = shift * past.pose;
}

Twist2 Simulator::Roll(const Twist2& command) {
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
  const PerWheel wanted_m = InverseKinematics(described, velocity_ * kStepS);
  PerWheel rolled_m = {};
  double mean_m = 0;
  for (std::size_t i = 0; i < wheels; ++i) {
    const double ticks = wanted_m[i] / MetresPerTick(described, i);
    ticks_[i] += ticks;
    const double rim_m = ticks * MetresPerTick(real, i);
    const double grip = i == spinning_wheel_ && truth().stamp < spinning_until_ ? kSpinGrip : 1;
    rolled_m[i] =
        rim_m * grip + random_.Normal(std::sqrt(real.wheel_variance_m2_per_m * std::abs(rim_m)));
    mean_m += std::abs(rim_m) / static_cast<double>(wheels);
  }
  Twist2 travel = ForwardKinematics(real, rolled_m);
  travel.y *= std::max(0.0, 1 - hardware_.sideways_slip * std::abs(velocity_.y));
  travel.y += random_.Normal(std::sqrt(real.sideways_variance_m2_per_m * mean_m));
  return travel;
}

Reading Simulator::ReadEncoders() {
  Encoders encoders = {.wheels = WheelCount(hardware_.drive.type)};
  for (std::size_t i = 0; i < encoders.wheels; ++i) {
    const double noise = random_.Normal(hardware_.encoder_noise_m);
    encoders.ticks[i] = std::floor(ticks_[i] + noise / MetresPerTick(hardware_.drive, i));
  }
  return {truth().stamp, encoders};
}

Reading Simulator::ReadLidar(std::uint32_t index) {
  const Lidar& lidar = hardware_.described.lidars[index];
  const int beams = hardware_.beams;
  Scan scan = {.lidar = index,
               .angle_min_rad = -hardware_.field_of_view_rad / 2,
               .angle_increment_rad = hardware_.field_of_view_rad / beams,
               .time_increment_s = lidar.sweep_s / (beams - 1),
               .range_min_m = kRangeMinM,
               .range_max_m = hardware_.range_max_m};
  const Stamp first = truth().stamp - FromSeconds(lidar.sweep_s);
  const Pose2 centre = truth().pose * lidar.robot_from_lidar;
  World near = world_.Around({centre.x, centre.y}, hardware_.range_max_m + 1, ToSeconds(first));
  AddCrowd(hardware_.crowded_share, centre, ToSeconds(first), near);
  scan.ranges_m.reserve(beams);
  for (int i = 0; i < beams; ++i) {
    Pose2 ray = TruthAt(first + FromSeconds(i * scan.time_increment_s)) * lidar.robot_from_lidar;
    ray.yaw += (lidar.upside_down ? -1 : 1) * (scan.angle_min_rad + i * scan.angle_increment_rad);
    const double range_m = near.Cast(ray);
    const double sigma_m = RangeSigma(lidar, range_m);
    const double noisy_m = range_m < scan.range_max_m ? range_m + lidar_random_.Normal(sigma_m) : 0;
    scan.ranges_m.push_back(noisy_m < scan.range_max_m ? static_cast<float>(noisy_m) : 0);
  }
  return {first, std::move(scan)};
}

Reading Simulator::ReadSightings() {
  const SightingSensor& sensor = hardware_.described.sightings;
  const Pose2 sensor_from_map = Inverse(truth().pose * sensor.robot_from_sensor);
  Sightings seen;
  for (std::size_t i = 0; i < world_.poles.size(); ++i) {
    const Point2 at = sensor_from_map * world_.poles[i].centre;
    const double range_m = Norm(at.x, at.y) + lidar_random_.Normal(sensor.range_sigma_m);
    if (range_m <= 0 || range_m > hardware_.range_max_m) continue;
    seen.sightings.push_back(
        {range_m, std::atan2(at.y, at.x) + lidar_random_.Normal(sensor.bearing_sigma_rad)});
    if (hardware_.sighter == Hardware::Sighter::kWithIds) seen.sightings.back().id = i + 1;
  }
  return {truth().stamp, std::move(seen)};
}

Pose2 Simulator::TruthAt(Stamp time) const {
  const Stamp since = std::max<Stamp>(time - path_.front().stamp, 0);
  const std::size_t step = std::min<std::size_t>(since / kStep, path_.size() - 2);
  return Interpolate(path_[step].pose, path_[step + 1].pose,
                     ToSeconds(since) / kStepS - static_cast<double>(step));
}

}  // namespace rumbo::sim
