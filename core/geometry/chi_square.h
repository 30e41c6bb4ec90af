#pragma once

// Quantiles of the chi-square distribution, for gates on squared Mahalanobis distances.
namespace rumbo {

inline constexpr double kChiSquare1Dof999 = 10.83;
inline constexpr double kChiSquare2Dof95 = 5.991;

}  // namespace rumbo
