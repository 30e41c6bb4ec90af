#pragma once

#include <span>

#include "core/base/simd.h"
#include "core/scan/gauss_newton.h"
#include "core/scan/segments.h"

namespace rumbo {

// Some beams of a scan and the segments that they are paired with, laid out for SIMD.
struct PairBlock {
  static constexpr double kHalfWeightAngleVariance = 0.03;

  void SetBeam(std::size_t lane, const Beam& beam) {
    end_x[lane] = beam.end.x();
    end_y[lane] = beam.end.y();
    direction_x[lane] = beam.direction.x();
    direction_y[lane] = beam.direction.y();
    range_m[lane] = beam.range_m;
    variance_m2[lane] = beam.variance_m2;
  }

  // `segment` may be null. `are_points` says that the map holds the points of surfaces.
  void SetSegment(std::size_t lane, const Segment* segment, bool are_points) {
    segments[lane] = segment;
    trust[lane] = 0;
    if (segment == nullptr) return;
    centre_x[lane] = segment->centre.x();
    centre_y[lane] = segment->centre.y();
    normal_x[lane] = segment->normal.x();
    normal_y[lane] = segment->normal.y();
    half_length_m[lane] = segment->half_length_m;
    offset_variance[lane] = segment->covariance(0, 0);
    covariance[lane] = segment->covariance(0, 1);
    angle_variance[lane] = segment->covariance(1, 1);
    // The normal of a small thing was not fitted, so its noise gives no spurious information.
    counted_angle_variance[lane] =
        are_points || segment->half_length_m > 0 ? angle_variance[lane] : 0;
    trust[lane] = 1 / (1 + angle_variance[lane] / kHalfWeightAngleVariance);
  }

  DoubleLanes end_x, end_y, direction_x, direction_y, range_m, variance_m2;
  DoubleLanes centre_x, centre_y, normal_x, normal_y, half_length_m;
  DoubleLanes offset_variance, covariance, angle_variance, counted_angle_variance;
  DoubleLanes trust;   // In the segment's angle. Zero with no segment.
  DoubleLanes weight;  // Written by SumPairs. Zero if the pair does not count.
  std::array<const Segment*, kDoubleLanes> segments;
};

// The sums over all pairs, with weight w, residual r, its derivative J by the pose, and the
// derivative S of the place along the segment.
struct PairSums {
  Matrix3 normal_matrix;  // w J J'
  Vector3 gradient;       // w J r
  Matrix3 slide;          // w S S', times the variance of the segment's angle
  double weight;
  double lever_m2;   // w times the squared distance of the beam's end from the robot
  double agreement;  // From 0 to 1 for each pair
  double misfit;     // w r^2
  double explained;  // w times the variance that the sensor's noise gives r
  double pairs;
};

// Weighs each pair with the scan at `pose`.
PairSums SumPairs(std::span<PairBlock> blocks, const Transform2& pose, const Widening& widening);

}  // namespace rumbo
