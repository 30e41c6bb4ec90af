#pragma once

#include <Eigen/Core>

namespace rumbo::test {

// The derivative at zero, by central differences, of a function from kIn numbers to kOut.
template <int kOut, int kIn, typename Function>
Eigen::Matrix<double, kOut, kIn> NumericalJacobian(const Function& function, double step = 1e-6) {
  Eigen::Matrix<double, kOut, kIn> jacobian;
  for (int i = 0; i < kIn; ++i) {
    const Eigen::Matrix<double, kIn, 1> nudge = Eigen::Matrix<double, kIn, 1>::Unit(i) * step;
    jacobian.col(i) = (function(nudge) - function(-nudge)) / (2 * step);
  }
  return jacobian;
}

}  // namespace rumbo::test
