#include "core/motion/drives/fixed_wheels.h"

#include <algorithm>
#include <cmath>

#include "core/motion/kinematics.h"

namespace rumbo {
namespace {

// Rollers slip this many times more, in variance, for each metre driven sideways. So do a skid
// steer's wheels for each metre that they spend on turning.
constexpr double kSlip = 20;
constexpr double kUsualTrackRatio = 1.5;  // Of a skid steer's effective track to its real one.
constexpr const char* kRatioOfRadii = "the ratio of the left and right drive.wheel_radius_m";

// How each rim follows the robot: travel = x + sideways * y + side * lever * yaw.
struct Layout {
  Twist2 Forward(const PerWheel& rims_m, double lever_m) const {
    Twist2 travel;
    for (std::size_t i = 0; i < wheels; ++i) {
      const Twist2 per_metre =
          Twist2{1, Sideways(i), Side(i) / lever_m} * (1 / static_cast<double>(wheels));
      travel = travel + per_metre * rims_m[i];
    }
    return travel;
  }

  WheelTravel Inverse(const Twist2& travel, double lever_m) const {
    WheelTravel result;
    for (std::size_t i = 0; i < wheels; ++i)
      result.rims_m[i] = travel.x + Sideways(i) * travel.y + Side(i) * lever_m * travel.yaw;
    return result;
  }

  // The wheels alternate between left and right, from the front. Rollers form an X.
  static double Side(std::size_t wheel) { return wheel % 2 == 0 ? -1 : 1; }
  double Sideways(std::size_t wheel) const {
    return wheels == 2 ? 0 : wheel < 2 ? Side(wheel) : -Side(wheel);
  }

  std::size_t wheels;
};
constexpr Layout kTwoWheels = {2};
constexpr Layout kFourRollers = {4};

// `slipping_m` counts as further travel for the sideways noise.
Covariance3 RollingNoise(const Drive& drive, const PerWheel& rims_m, double least_m2,
                         double slipping_m) {
  const std::size_t wheels = WheelCount(drive.type);
  PerWheel variance_m2 = {};
  double mean_m = 0;
  for (std::size_t i = 0; i < wheels; ++i) {
    variance_m2[i] = std::max(drive.wheel_variance_m2_per_m * std::abs(rims_m[i]), least_m2);
    mean_m += std::abs(rims_m[i]) / static_cast<double>(wheels);
  }
  Covariance3 covariance = PropagateWheelVariance(drive, variance_m2);
  covariance.yy += drive.sideways_variance_m2_per_m * (mean_m + slipping_m);
  return covariance;
}

void Unbalance(double veer, Drive& drive) {
  for (std::size_t i = 0; i < drive.wheel_radius_m.size(); ++i)
    drive.wheel_radius_m[i] *= 1 + Layout::Side(i) * veer;
}

}  // namespace

Twist2 Differential::Forward(const Drive& drive, const WheelTravel& wheels) const {
  return kTwoWheels.Forward(wheels.rims_m, Lever(drive));
}

WheelTravel Differential::Inverse(const Drive& drive, const Twist2& travel) const {
  return kTwoWheels.Inverse(travel, Lever(drive));
}

Covariance3 Differential::Noise(const Drive& drive, const WheelTravel& wheels) const {
  return RollingNoise(drive, wheels.rims_m, 0, 0);
}

void Differential::Adjust(double lever_factor, double veer, Drive& drive) const {
  drive.track_m *= lever_factor;
  Unbalance(veer, drive);
}

DriveModel::Names Differential::names() const { return {"drive.track_m", kRatioOfRadii}; }

Twist2 Mecanum::Forward(const Drive& drive, const WheelTravel& wheels) const {
  return kFourRollers.Forward(wheels.rims_m, Lever(drive));
}

WheelTravel Mecanum::Inverse(const Drive& drive, const Twist2& travel) const {
  return kFourRollers.Inverse(travel, Lever(drive));
}

Covariance3 Mecanum::Noise(const Drive& drive, const WheelTravel& wheels) const {
  // Four wheels fix three unknowns. What is left over is slip, of a wheel that cannot be named.
  const PerWheel& rims_m = wheels.rims_m;
  const double slip_m = (rims_m[0] + rims_m[1] - rims_m[2] - rims_m[3]) / 4;
  return RollingNoise(drive, rims_m, Square(slip_m), kSlip * std::abs(Forward(drive, wheels).y));
}

// Only the sum of the track and the wheelbase matters, so both change alike.
void Mecanum::Adjust(double lever_factor, double veer, Drive& drive) const {
  drive.track_m *= lever_factor;
  drive.wheelbase_m *= lever_factor;
  Unbalance(veer, drive);
}

DriveModel::Names Mecanum::names() const { return {"drive.track_m", kRatioOfRadii}; }

Covariance3 SkidSteer::Noise(const Drive& drive, const WheelTravel& wheels) const {
  const double skid_m = kSlip * std::abs(wheels.rims_m[1] - wheels.rims_m[0]) / 2;
  return RollingNoise(drive, wheels.rims_m, drive.wheel_variance_m2_per_m * skid_m, skid_m);
}

// Even a calibrated effective track changes with the floor and the load.
DriveLooseness SkidSteer::Looseness(const Drive& drive) const {
  return {.turn_scale = drive.effective_track_m > 0 ? 3.0 : 7.0, .swing = 2.5};
}

double SkidSteer::Lever(const Drive& drive) const {
  return (drive.effective_track_m > 0 ? drive.effective_track_m
                                      : kUsualTrackRatio * drive.track_m) /
         2;
}

void SkidSteer::Adjust(double lever_factor, double veer, Drive& drive) const {
  drive.effective_track_m = 2 * Lever(drive) * lever_factor;
  Unbalance(veer, drive);
}

DriveModel::Names SkidSteer::names() const { return {"drive.effective_track_m", kRatioOfRadii}; }

}  // namespace rumbo
