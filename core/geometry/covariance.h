#pragma once

#include <array>

namespace rumbo {

// The covariance of (x, y, yaw) as plain numbers, for interfaces that should not need Eigen.
struct Covariance3 {
  double xx = 0;
  double xy = 0;
  double xyaw = 0;
  double yy = 0;
  double yyaw = 0;
  double yawyaw = 0;

  static constexpr Covariance3 FromSigmas(double position_m, double yaw_rad) {
    return {
        .xx = position_m * position_m, .yy = position_m * position_m, .yawyaw = yaw_rad * yaw_rad};
  }

  constexpr std::array<double, 6> entries() const { return {xx, xy, xyaw, yy, yyaw, yawyaw}; }

  // Sylvester's criterion. False if any entry is NaN.
  constexpr bool IsPositiveDefinite() const {
    const double minor = xx * yy - xy * xy;
    const double determinant =
        minor * yawyaw - xx * yyaw * yyaw - yy * xyaw * xyaw + 2 * xy * xyaw * yyaw;
    return xx > 0 && minor > 0 && determinant > 0;
  }

  bool operator==(const Covariance3&) const = default;
};

}  // namespace rumbo
