#pragma once

#include <cmath>
#include <cstdint>

#include "core/geometry/pose2.h"

namespace rumbo {

// SplitMix64 (Steele et al. 2014). Unlike the standard distributions, it gives the same numbers
// with every standard library, and its whole state is one integer.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t Bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111eb;
    return z ^ (z >> 31U);
  }

  double Uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(Bits() >> 11U) * 0x1p-53;
  }

  double Normal(double sigma) {
    const double radius = std::sqrt(-2 * std::log(1 - Uniform()));
    return sigma * radius * std::cos(Uniform(0, 2 * kPi));
  }

 private:
  std::uint64_t state_;
};

}  // namespace rumbo
