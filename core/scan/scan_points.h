#pragma once

#include <cstddef>
#include <vector>

namespace rumbo {

// The ends of a scan's beams in the robot's frame, in beam order, padded for the kernels. Beams
// with no return and the padding lie at kNowhere.
struct ScanPoints {
  static constexpr float kNowhere = 1e7F;

  // Makes beam `i`, which has a return, one with none.
  void Remove(std::size_t i) {
    x[i] = y[i] = kNowhere;
    range[i] = 0;
    --returns;
  }

  std::vector<float> x;
  std::vector<float> y;
  std::vector<float> range;  // From the lidar. Zero for no return.
  std::size_t returns = 0;
  double spacing_rad = 0;  // Between beams.
};

}  // namespace rumbo
