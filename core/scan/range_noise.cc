#include "core/scan/range_noise.h"

#include <algorithm>
#include <cmath>

namespace rumbo {

void RangeNoise::Learn(const ScanPoints& points, const Lidar& lidar) {
  constexpr std::size_t kSamples = 16;
  constexpr double kStep = 0.004;
  constexpr double kMedianSigmas = 1.652;  // Of |a - 2b + c|, for a normal a, b and c.
  constexpr double kEdgeSigmas = 8;
  constexpr double kLeastShare = 0.1;
  const std::vector<float>& range = points.range;
  const std::size_t stride = std::max<std::size_t>(range.size() / kSamples, 3);
  next = (next + 3) % stride;
  int above = 0;
  for (std::size_t i = next; i + 2 < range.size(); i += stride) {
    if (range[i] == 0 || range[i + 1] == 0 || range[i + 2] == 0) continue;
    const double bend_m = std::abs(range[i] - 2 * range[i + 1] + range[i + 2]);
    const double sigma_m = RangeSigma(lidar, range[i + 1]);
    above += static_cast<int>(bend_m < kEdgeSigmas * sigma_m) *
             (2 * static_cast<int>(bend_m > kMedianSigmas * share * sigma_m) - 1);
  }
  share = std::clamp(share + kStep * above, kLeastShare, 1.0);
}

}  // namespace rumbo
