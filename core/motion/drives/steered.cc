#include "core/motion/drives/steered.h"

#include <algorithm>
#include <cmath>

#include "core/geometry/matrices.h"
#include "core/motion/kinematics.h"

namespace rumbo {
namespace {

// With this wheelbase, a usual steering offset veers as much as unequal wheels do.
constexpr double kEvenWheelbaseM = 1.5;

double Steering(const Drive& drive, const WheelTravel& wheels) {
  return wheels.steering_rad + drive.steering_offset_rad;
}

// From minus to plus a right angle.
double SteeringFor(const Drive& drive, const Twist2& travel) {
  const double sense = travel.x < 0 ? -1 : 1;
  return std::atan2(sense * travel.yaw * drive.wheelbase_m, std::abs(travel.x));
}

}  // namespace

// The steered wheel slips sideways as the fixed axle does, which acts as an error of its angle.
Covariance3 Steered::Noise(const Drive& drive, const WheelTravel& wheels) const {
  const std::size_t count = WheelCount(drive.type);
  PerWheel variance_m2 = {};
  double mean_m = 0;
  for (std::size_t i = 0; i < count; ++i) {
    variance_m2[i] = drive.wheel_variance_m2_per_m * std::abs(wheels.rims_m[i]);
    mean_m += std::abs(wheels.rims_m[i]) / static_cast<double>(count);
  }
  const Vector3 by_slip = ToVector(BySteering(drive, {{1, 1}, wheels.steering_rad}));
  const Matrix3 slip = by_slip * by_slip.transpose() + Matrix3(Vector3::UnitY().asDiagonal());
  return ToCovariance(ToMatrix(PropagateWheelVariance(drive, variance_m2, wheels.steering_rad)) +
                      drive.sideways_variance_m2_per_m * mean_m * slip);
}

std::optional<Twist2> Steered::ByVeer(const Drive& drive, const WheelTravel& wheels) const {
  return BySteering(drive, wheels) * drive.wheelbase_m;
}

DriveLooseness Steered::Looseness(const Drive& drive) const {
  return {.veer = std::clamp(kEvenWheelbaseM / drive.wheelbase_m, 0.5, 15.0)};
}

void Steered::Adjust(double lever_factor, double veer, Drive& drive) const {
  drive.wheelbase_m *= lever_factor;
  drive.steering_offset_rad += veer;
}

Twist2 Tricycle::Forward(const Drive& drive, const WheelTravel& wheels) const {
  const double angle = Steering(drive, wheels);
  return Twist2{std::cos(angle), 0, std::sin(angle) / drive.wheelbase_m} * wheels.rims_m[0];
}

WheelTravel Tricycle::Inverse(const Drive& drive, const Twist2& travel) const {
  const double rim_m = Norm(travel.x, travel.yaw * drive.wheelbase_m);
  return {{travel.x < 0 ? -rim_m : rim_m}, SteeringFor(drive, travel) - drive.steering_offset_rad};
}

Twist2 Tricycle::BySteering(const Drive& drive, const WheelTravel& wheels) const {
  return Forward(drive, {wheels.rims_m, wheels.steering_rad + kPi / 2});
}

Twist2 Ackermann::Forward(const Drive& drive, const WheelTravel& wheels) const {
  return Twist2{1, 0, std::tan(Steering(drive, wheels)) / drive.wheelbase_m} *
         ((wheels.rims_m[0] + wheels.rims_m[1]) / 2);
}

WheelTravel Ackermann::Inverse(const Drive& drive, const Twist2& travel) const {
  const double outer_m = travel.yaw * drive.track_m / 2;
  return {{travel.x - outer_m, travel.x + outer_m},
          SteeringFor(drive, travel) - drive.steering_offset_rad};
}

Twist2 Ackermann::BySteering(const Drive& drive, const WheelTravel& wheels) const {
  return {.yaw = Forward(drive, wheels).x /
                 (drive.wheelbase_m * Square(std::cos(Steering(drive, wheels))))};
}

}  // namespace rumbo
