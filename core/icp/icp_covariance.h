#pragma once

#include <cstdint>

#include "core/icp/icp.h"

namespace rumbo {

struct IcpUncertainty {
  Matrix3 information = Matrix3::Zero();  // Zero along unconstrained directions.
  Matrix3 shared = Matrix3::Zero();       // The part of the covariance that the map's noise causes.
};

// The derivatives of one pair's share of the cost's gradient.
struct PairDerivatives {
  Matrix3 by_pose;
  Vector3 by_range;
  Eigen::Matrix<double, 3, 2> by_segment;  // By its offset along the normal, and by its angle.
};
PairDerivatives DifferentiatePair(const Pair& pair, const Transform2& pose);

// Censi 2007: H^-1 M cov(z) M' H^-1, over the ranges z of the scan and of the map's segments.
IcpUncertainty ClosedFormUncertainty(const IcpResult& result);

// Bengtsson and Baerveldt 2003: the residuals' variance times the inverse of the normal matrix.
IcpUncertainty HessianUncertainty(const IcpResult& result);

// The spread of many fits with the scan, the map and the guess perturbed. Slow.
IcpUncertainty SampledUncertainty(const LocalMap& map, std::span<const Beam> beams,
                                  IcpMetric metric, const IcpResult& result,
                                  const Matrix3& uncertainty, std::uint64_t seed);

}  // namespace rumbo
