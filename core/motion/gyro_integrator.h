#pragma once

#include <algorithm>
#include <cmath>

#include "core/types/readings.h"

namespace rumbo {

// The running integral of the turn rate about the robot's vertical, bias included. Differences of
// it give the rotation between any two times, so the gyro need not tick with the wheels.
struct GyroIntegrator {
  static constexpr Stamp kTimeout = 300 * kMillisecond;

  void Add(Stamp time, const ImuSample& sample, const Imu& imu) {
    if (IsUnmeasured(sample.gyro_variance)) return;
    const double reported =
        imu.roll_rad == 0 && imu.pitch_rad == 0
            ? sample.gyro_z_rad_per_s
            : std::cos(imu.pitch_rad) * (std::sin(imu.roll_rad) * sample.gyro_y_rad_per_s +
                                         std::cos(imu.roll_rad) * sample.gyro_z_rad_per_s) -
                  std::sin(imu.pitch_rad) * sample.gyro_x_rad_per_s;
    const double rate = imu.gyro_scale * reported;
    const double dt_s = ToSeconds(time - last);
    variance_per_s = Square(imu.gyro_noise_rad_per_sqrt_s);
    if (last != 0 && time - last <= kTimeout) {
      angle_rad += (rate_rad_per_s + rate) / 2 * dt_s;
      if (sample.gyro_variance > 0) variance_per_s = std::max(sample.gyro_variance * dt_s, 1e-14);
    } else {
      unbroken_since = time;
    }
    last = time;
    rate_rad_per_s = rate;
  }

  bool Covers(Stamp from, Stamp to) const {
    return last != 0 && unbroken_since <= from && to - last <= kTimeout;
  }

  // `time` is not before the last sample, whose rate is held.
  double AngleAt(Stamp time) const { return angle_rad + rate_rad_per_s * ToSeconds(time - last); }

  Stamp unbroken_since = 0;
  Stamp last = 0;
  double rate_rad_per_s = 0;
  double angle_rad = 0;
  double variance_per_s = 0;

  bool operator==(const GyroIntegrator&) const = default;
};

}  // namespace rumbo
