#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/scan/scan_points.h"

namespace rumbo {

struct Projection {
  // A pose coordinate during the sweep is last + (linear + quadratic * s) * s, where s runs from -1
  // at the first beam to 0 at the last.
  struct Curve {
    float linear;
    float quadratic;
    float last;
  };

  const float* cos;
  const float* sin;
  float mount_x;
  float mount_y;
  float range_min;
  float range_max;
  float s_per_beam;
  Curve x;
  Curve y;
  Curve yaw;
};

// Fill in the rest of `points` from its raw ranges.
void ProjectSimd(const Projection& projection, ScanPoints& points);
void ProjectScalar(const Projection& projection, ScanPoints& points);

// Of a scan's raw ranges. It is stored.
std::uint32_t ChecksumOf(std::span<const float> ranges);

}  // namespace rumbo
