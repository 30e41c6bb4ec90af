#pragma once

#include <array>

#include "core/grid/distance_field.h"
#include "core/scan/scan_points.h"

namespace rumbo {

// One pass of a scan over the field. Lengths are in cells, except the scan's own metres.
struct FieldQuery {
  // A variance that grows with the beam's range: constant + per_m2 * range^2.
  struct Spread {
    float constant;
    float per_m2;
  };

  // field_from_robot. Its cosine and sine are multiplied by the cells per metre.
  float x;
  float y;
  float cos;
  float sin;
  Spread tolerance;         // The squared residual at which a beam counts half.
  Spread noise;             // Of one residual.
  float full_weight_per_m;  // Beams closer together than the cells share their weight.
  float depth = 0;          // How far behind a face, as the robot sees it, the residual is zero.
};

// With residual r, its derivative J by (x, y, yaw), agreement u = tolerance / (tolerance + r^2)
// and the Geman-McClure weight w = u^2 * share / noise, these are the sums over all beams.
enum FieldSum {
  kXX,  // w J J'
  kXY,
  kXYaw,
  kYY,
  kYYaw,
  kYawYaw,
  kXR,  // w J r
  kYR,
  kYawR,
  kWeight,     // w
  kLever,      // w range^2
  kAgreement,  // u
  kRR,         // w r^2
  kDistrust,   // Of what is taken off the beams, and so off u and w, where the field has doubts.
  kFieldSums,
};
using FieldSums = std::array<float, kFieldSums>;

FieldSums SumFieldSimd(const DistanceField& field, const ScanPoints& points,
                       const FieldQuery& query);
FieldSums SumFieldScalar(const DistanceField& field, const ScanPoints& points,
                         const FieldQuery& query);

}  // namespace rumbo
