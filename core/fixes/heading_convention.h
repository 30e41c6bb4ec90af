#pragma once

#include <complex>
#include <optional>

#include "core/geometry/pose2.h"

namespace rumbo {

// Finds how a sensor's headings relate to the robot's, if they count from another direction or the
// other way round. Either their difference from the robot's heading stays the same, or their sum.
struct HeadingConvention {
  static constexpr double kKept = 0.95;           // Of the earlier headings, at each new one.
  static constexpr double kLeastAgreement = 0.6;  // That is about 20 headings which agree.

  struct Found {
    bool is_clockwise;
    double yaw_rad;  // What to add to the mount's, once they run counter-clockwise.
  };

  // Takes a heading that did not fit, and the one that the sensor's mount has by the pose.
  std::optional<Found> Add(double measured_rad, double expected_rad) {
    same = kKept * same + std::polar(1 - kKept, measured_rad - expected_rad);
    opposite = kKept * opposite + std::polar(1 - kKept, -measured_rad - expected_rad);
    // On a straight way both stay the same, and the usual sense is taken.
    const bool is_clockwise = kKept * std::abs(opposite) > std::abs(same);
    const std::complex<double> steady = is_clockwise ? opposite : same;
    if (std::abs(steady) < kLeastAgreement) return std::nullopt;
    return Found{is_clockwise, std::arg(steady)};
  }

  std::complex<double> same;
  std::complex<double> opposite;

  bool operator==(const HeadingConvention&) const = default;
};

}  // namespace rumbo
