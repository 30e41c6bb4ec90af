#include "core/motion/kinematics.h"

namespace rumbo {

double WheelRadius(const Drive& drive, std::size_t wheel) {
  return drive.wheel_radius_m[drive.wheel_radius_m.size() == 1 ? 0 : wheel];
}

double MetresPerTick(const Drive& drive, std::size_t wheel) {
  return 2 * kPi * WheelRadius(drive, wheel) / drive.ticks_per_revolution;
}

Twist2 ForwardKinematics(const Drive& drive, const PerWheel& travel_m, double steering_rad) {
  return ModelOf(drive.type).Forward(drive, {travel_m, steering_rad});
}

PerWheel InverseKinematics(const Drive& drive, const Twist2& travel) {
  return ModelOf(drive.type).Inverse(drive, travel).rims_m;
}

Covariance3 PropagateWheelVariance(const Drive& drive, const PerWheel& variance_m2,
                                   double steering_rad) {
  Covariance3 sum;
  for (std::size_t i = 0; i < WheelCount(drive.type); ++i) {
    PerWheel one_metre = {};
    one_metre[i] = 1;
    const Twist2 column = ForwardKinematics(drive, one_metre, steering_rad);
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

}  // namespace rumbo
