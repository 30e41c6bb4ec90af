#pragma once

#include <span>
#include <vector>

#include "core/landmarks/observation.h"
#include "core/scan/scan_points.h"
#include "core/types/robot.h"

namespace rumbo {

struct ReflectorDetectorParams {
  // A return is bright if it is this many interquartile ranges above the upper quartile of this
  // many returns of about its range (Tukey's far fence).
  double fence = 3;
  std::size_t peers = 48;
  double least_spread = 0.05;  // As a share of that quartile, for intensities in coarse steps.
  double widest_m = 0.35;
};

// Finds small things that are far brighter than the rest of the scan, whatever the lidar's scale of
// intensities, and takes their beams out of `points`. Those that are partly hidden are left out.
std::vector<Observation> ExtractReflectors(std::span<const float> intensities, const Lidar& lidar,
                                           ScanPoints& points);

}  // namespace rumbo
