#pragma once

#include <optional>
#include <vector>

#include "core/fixes/fix_aligner.h"
#include "core/fixes/heading_convention.h"
#include "core/scan/range_noise.h"
#include "core/scan/repeat_filter.h"
#include "core/scan/self_mask.h"

namespace rumbo {

// What each sensor's own readings have shown of it.
struct SensorTraits {
  struct OfFixes {
    RepeatFilter repeats;
    HeadingConvention convention;
    FixAligner aligner;  // Holds the fixes since the last that fitted the pose.

    bool operator==(const OfFixes&) const = default;
  };

  // One for each lidar.
  std::vector<SelfMask> masks;
  std::vector<RepeatFilter> repeats;
  std::vector<RangeNoise> range_noises;

  std::vector<OfFixes> fixes;  // Up to the last sensor that has sent one.
  // When it was first known well, and when it last was.
  double first_gyro_bias = 0;
  std::optional<double> gyro_bias;

  bool operator==(const SensorTraits&) const = default;
};

}  // namespace rumbo
