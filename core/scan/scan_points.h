#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

#include "core/geometry/pose2.h"

namespace rumbo {

// Fewer than these fit any pose.
inline constexpr std::size_t kFewestReturns = 8;
inline constexpr double kShortestRangeM = 1e-3;
// Neighbouring returns further apart than this are not of one thing.
inline constexpr double kDepthStepM = 0.15;
inline constexpr double kBeamBearingSigmaRad = 0.002;  // Of a lidar itself, and of deskewing.

// What a share of some returns is taken of, if `distrust` of them count for nothing. Where only a
// few are left, even their all fitting says little.
inline double CountedOf(double returns, double distrust) {
  return returns - distrust + kFewestReturns * distrust / returns;
}

// The ends of a scan's beams in the robot's frame, in beam order, padded for the kernels. Beams
// with no return and the padding lie at kNowhere.
struct ScanPoints {
  static constexpr float kNowhere = 1e7F;
  static constexpr double kNarrowViewRad = 1.6;

  // The angle that the returns cover.
  double view_rad() const { return static_cast<double>(returns) * spacing_rad; }
  bool is_narrow() const { return view_rad() <= kNarrowViewRad; }
  double RmsRange() const {
    return std::sqrt(std::inner_product(range.begin(), range.end(), range.begin(), 0.0) /
                     static_cast<double>(returns));
  }

  // Makes beam `i`, which has a return, one with none.
  void Remove(std::size_t i) {
    x[i] = y[i] = kNowhere;
    range[i] = 0;
    --returns;
  }

  std::vector<float> x;
  std::vector<float> y;
  std::vector<float> range;  // From the lidar. Zero for no return.
  Point2 origin;             // Where the lidar was at the last beam.
  std::size_t returns = 0;
  double spacing_rad = 0;  // Between beams.
};

}  // namespace rumbo
