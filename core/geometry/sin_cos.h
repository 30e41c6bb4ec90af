#pragma once

namespace rumbo {

struct SinCos {
  double sin;
  double cos;
};

// Within 3e-16 of the true values. A step of the filter needs dozens of these, mostly of small
// angles, and the C library takes three times as long for them.
SinCos SinCosOf(double rad);

}  // namespace rumbo
