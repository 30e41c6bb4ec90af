#include "sim/outside_sensors.h"

#include <algorithm>

#include "core/geometry/matrices.h"

namespace rumbo::sim {
namespace {

constexpr double kPatchM = 1.3;  // Surfaces have one brightness over a square of this side.
constexpr double kIntensityNoise = 0.05;

Vector3 Draw(Random& random) {
  Vector3 draw;
  for (double& value : draw) value = random.Normal(1);
  return draw;
}

}  // namespace

float Intensity(const IntensityModel& model, const World& world, const Point2& hit, double range_m,
                Random& random) {
  const bool is_reflector = std::ranges::any_of(world.reflectors, [&hit](const Reflector& near) {
    return Norm(hit.x - near.centre.x, hit.y - near.centre.y) <= near.reach_m;
  });
  const std::int64_t patch = std::llround(hit.x / kPatchM) * 10007 + std::llround(hit.y / kPatchM);
  const double brightness =
      is_reflector ? model.reflector_brightness : Random(patch).Uniform(0.3, 1);
  const double received =
      brightness * (1 + random.Normal(kIntensityNoise)) / std::pow(range_m, model.falloff);
  return static_cast<float>(std::min(model.offset + model.gain * received, model.ceiling));
}

Fix FixSource::Read(const FixModel& model, const FixSensor& sensor, const Pose2& robot,
                    Random& random) {
  const double kept = wander_ ? std::exp(-1 / (model.timing.rate_hz * model.wander_s)) : 0;
  wander_ = wander_.value_or(Twist2{}) * kept + ToTwist(std::sqrt(1 - Square(kept)) * Draw(random));
  const Vector3 sigmas(sensor.position_sigma_m, sensor.position_sigma_m, sensor.yaw_sigma_rad);
  Vector3 error = sigmas.cwiseProduct(std::sqrt(1 - model.white_share) * ToVector(*wander_) +
                                      std::sqrt(model.white_share) * Draw(random));
  if (random.Uniform() < model.outlier_share)
    error += Rotation(random.Uniform(-kPi, kPi)) * Vector3(model.outlier_m, 0, 0);
  const Pose2 pose = Plus(robot * sensor.robot_from_sensor, error);
  return {.position = Point2{pose.x, pose.y},
          .yaw_rad = model.has_yaw ? std::optional(pose.yaw) : std::nullopt,
          .covariance = Covariance3::FromSigmas(sensor.position_sigma_m, sensor.yaw_sigma_rad)};
}

}  // namespace rumbo::sim
