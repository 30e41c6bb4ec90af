#include "core/motion/kinematics.h"

#include <algorithm>
#include <cmath>

namespace rumbo {
namespace {

// Rollers slip this many times more, in variance, for each metre driven sideways.
constexpr double kRollerSlip = 20;

// How the rim of each wheel follows the robot: travel = x + sideways * y + turn * lever * yaw.
struct Layout {
  PerWheel sideways;
  PerWheel turn;
  double lever_m;
  std::size_t wheels;
};

Layout LayoutOf(const Drive& drive) {
  if (drive.type == DriveType::kMecanum) {
    return {{-1, 1, 1, -1}, {-1, 1, -1, 1}, (drive.track_m + drive.wheelbase_m) / 2, 4};
  }
  return {{}, {-1, 1}, drive.track_m / 2, 2};
}

// The robot's motion per metre of one wheel.
Twist2 Column(const Layout& layout, std::size_t wheel) {
  return Twist2{1, layout.sideways[wheel], layout.turn[wheel] / layout.lever_m} *
         (1 / static_cast<double>(layout.wheels));
}

}  // namespace

double WheelRadius(const Drive& drive, std::size_t wheel) {
  return drive.wheel_radius_m[drive.wheel_radius_m.size() == 1 ? 0 : wheel];
}

double MetresPerTick(const Drive& drive, std::size_t wheel) {
  return 2 * kPi * WheelRadius(drive, wheel) / drive.ticks_per_revolution;
}

Twist2 ForwardKinematics(const Drive& drive, const PerWheel& travel_m) {
  const Layout layout = LayoutOf(drive);
  Twist2 travel;
  for (std::size_t i = 0; i < layout.wheels; ++i) travel = travel + Column(layout, i) * travel_m[i];
  return travel;
}

PerWheel InverseKinematics(const Drive& drive, const Twist2& travel) {
  const Layout layout = LayoutOf(drive);
  PerWheel travel_m = {};
  for (std::size_t i = 0; i < layout.wheels; ++i) {
    travel_m[i] =
        travel.x + layout.sideways[i] * travel.y + layout.turn[i] * layout.lever_m * travel.yaw;
  }
  return travel_m;
}

Covariance3 PropagateWheelVariance(const Drive& drive, const PerWheel& variance_m2) {
  const Layout layout = LayoutOf(drive);
  Covariance3 sum;
  for (std::size_t i = 0; i < layout.wheels; ++i) {
    const Twist2 column = Column(layout, i);
    const Twist2 scaled = column * variance_m2[i];
    sum.xx += scaled.x * column.x;
    sum.xy += scaled.x * column.y;
    sum.xyaw += scaled.x * column.yaw;
    sum.yy += scaled.y * column.y;
    sum.yyaw += scaled.y * column.yaw;
    sum.yawyaw += scaled.yaw * column.yaw;
  }
  return sum;
}

Covariance3 TravelCovariance(const Drive& drive, const PerWheel& travel_m) {
  // Four wheels fix three unknowns. What is left over is slip, of a wheel that cannot be named.
  const double slip_m = drive.type == DriveType::kMecanum
                            ? (travel_m[0] + travel_m[1] - travel_m[2] - travel_m[3]) / 4
                            : 0;
  const std::size_t wheels = WheelCount(drive.type);
  PerWheel variance_m2 = {};
  double mean_travel_m = 0;
  for (std::size_t i = 0; i < wheels; ++i) {
    const double rolling_m2 = drive.wheel_variance_m2_per_m * std::abs(travel_m[i]);
    variance_m2[i] = std::max(rolling_m2, Square(slip_m));
    mean_travel_m += std::abs(travel_m[i]) / static_cast<double>(wheels);
  }
  Covariance3 covariance = PropagateWheelVariance(drive, variance_m2);
  const double sideways_m = std::abs(ForwardKinematics(drive, travel_m).y);
  covariance.yy += drive.sideways_variance_m2_per_m * (mean_travel_m + kRollerSlip * sideways_m);
  return covariance;
}

}  // namespace rumbo
