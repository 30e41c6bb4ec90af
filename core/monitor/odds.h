#pragma once

#include <algorithm>

#include "core/geometry/matrices.h"

namespace rumbo {

// The monitor's weights are natural logarithms of odds.
struct OddsParams {
  double decisive = 6;  // A place that trails another by more has no weight.
  // The doubt at which the pose is no likelier than a place that nobody has looked at.
  double lost = 22;

  // The prior against a jump is Gaussian, up to `jumped`. After a shock, which changes the readings
  // at a stroke, it has the heavy tail of Student's t, up to `shoved`.
  double jumped = 34;
  double shoved = 8;
  double tail = 3;
  double tail_sigmas = 4.5;
  // What is left after a shock against a sensor having turned, or become late. Half of it is left
  // if something else speaks for that too.
  double remounted = 10;
};

inline constexpr OddsParams kOdds;

inline double CalmPrior(double squared_sigmas) {
  return std::min(squared_sigmas / 2, kOdds.jumped);
}

inline double ShockedPrior(double squared_sigmas) {
  return std::min(kOdds.tail * std::log1p(squared_sigmas / Square(kOdds.tail_sigmas)),
                  kOdds.shoved);
}

}  // namespace rumbo
