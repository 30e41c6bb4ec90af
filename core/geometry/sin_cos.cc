#include "core/geometry/sin_cos.h"

#include <array>
#include <cmath>

#include "core/geometry/pose2.h"

namespace rumbo {
namespace {

// The Taylor coefficient of x^n, in the sine for an odd n and in the cosine for an even one.
consteval double Taylor(int n) { return n < 2 ? 1 : -Taylor(n - 2) / (n * (n - 1)); }

// Four terms from that of x^kFirst on, divided by x^kFirst.
template <int kFirst>
double FourTerms(double x2) {
  return (Taylor(kFirst) + Taylor(kFirst + 2) * x2) +
         (Taylor(kFirst + 4) + Taylor(kFirst + 6) * x2) * (x2 * x2);
}

}  // namespace

SinCos SinCosOf(double rad) {
  if (std::abs(rad) < 0.03) return {rad * FourTerms<1>(rad * rad), FourTerms<0>(rad * rad)};
  if (!(std::abs(rad) < 3.9)) return {std::sin(rad), std::cos(rad)};

  // Whole right angles are taken off, which leaves at most 45 degrees.
  constexpr double kRestOfRightAngle = 6.123233995736766e-17;  // What kPi / 2 lacks.
  const int quarters = static_cast<int>(rad * (2 / kPi) + 4.5) - 4;
  const double x = (rad - quarters * (kPi / 2)) - quarters * kRestOfRightAngle;
  const double x2 = x * x;
  const double x8 = Square(x2 * x2);
  const double sin = x + x * x2 * (FourTerms<3>(x2) + x8 * FourTerms<11>(x2));
  const double cos = 1 + x2 * (FourTerms<2>(x2) + x8 * FourTerms<10>(x2));
  const std::array by_quarters = {sin, cos, -sin, -cos};
  return {by_quarters[quarters & 3], by_quarters[(quarters + 1) & 3]};
}

}  // namespace rumbo
