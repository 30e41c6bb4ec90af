#pragma once

#include <span>
#include <vector>

#include "core/geometry/flatten.h"
#include "core/types/height_band.h"
#include "core/types/readings.h"

namespace rumbo {

// In its sensor's frame.
struct CloudPoint {
  float x = 0;
  float y = 0;
  float z = 0;
  float intensity = 0;
  float time_s = 0;  // After the cloud's stamp.
};

// Turns the clouds of one 3D lidar or depth camera into the scans of a level lidar, whose mount is
// `Flattened(robot_from_sensor)`. Each beam ends at the nearest surface within the band.
class CloudSlicer {
 public:
  static constexpr int kBeams = 720;

  explicit CloudSlicer(const HeightBand& band = {}) : band_(band) {}

  // Points that are not finite, or are at the origin, are no returns. If the points' times show a
  // sensor that turns once, the beams are timed. The scan has intensities if any point has one.
  Reading Slice(Stamp stamp, std::span<const CloudPoint> points,
                const Eigen::Isometry3d& robot_from_sensor);

 private:
  struct Hit {
    int beam;
    float range_m;
    float intensity;
  };

  HeightBand band_;
  double first_beam_rad_ = -kPi;  // Kept from scan to scan as far as it can be.
  std::vector<Hit> hits_;
};

}  // namespace rumbo
