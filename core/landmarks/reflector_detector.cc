#include "core/landmarks/reflector_detector.h"

#include <algorithm>
#include <limits>

namespace rumbo {
namespace {

constexpr ReflectorDetectorParams kReflectorDetector;
constexpr double kUsualWidthM = 0.1;

// For each beam, the intensity above which it is bright, or infinity. Intensity falls with range,
// each make in its own way, so a return is compared with those as far or further.
std::vector<double> Fences(std::span<const float> intensities, const ScanPoints& points) {
  std::vector<std::size_t> by_range;
  for (std::size_t i = 0; i < intensities.size(); ++i) {
    if (points.range[i] > 0 && std::isfinite(intensities[i])) by_range.push_back(i);
  }
  std::ranges::sort(by_range, {},
                    [&points](std::size_t i) { return std::pair(points.range[i], i); });
  std::vector<double> fences(intensities.size(), std::numeric_limits<double>::infinity());
  double fence = std::numeric_limits<double>::lowest();
  const std::size_t groups =
      (by_range.size() + kReflectorDetector.peers / 2) / kReflectorDetector.peers;
  std::vector<float> values;
  for (std::size_t group = groups; group-- > 0;) {
    const std::size_t first = group * by_range.size() / groups;
    const auto peers =
        std::span(by_range).subspan(first, (group + 1) * by_range.size() / groups - first);
    values.clear();
    for (const std::size_t i : peers) values.push_back(intensities[i]);
    std::ranges::sort(values);
    const double upper = values[3 * values.size() / 4];
    const double spread = std::max(upper - values[values.size() / 4],
                                   kReflectorDetector.least_spread * std::abs(upper));
    fence = std::max(fence, upper + kReflectorDetector.fence * spread);
    for (const std::size_t i : peers) fences[i] = fence;
  }
  return fences;
}

// A run of bright beams. It may wrap round the end of a full turn.
struct Run {
  std::size_t first;
  std::size_t count;
};

Observation ObserveReflector(const Run& run, std::size_t beams, const Lidar& lidar,
                             const ScanPoints& points) {
  const auto count = static_cast<double>(run.count);
  const Vector2 origin(points.origin.x, points.origin.y);
  Vector2 centre = Vector2::Zero();
  for (std::size_t k = 0; k < run.count; ++k) {
    const std::size_t i = (run.first + k) % beams;
    centre += (Vector2(points.x[i], points.y[i]) - origin) / count;
  }
  const double range_m = std::max(centre.norm(), kShortestRangeM);
  const double step_m = range_m * points.spacing_rad;
  // Its edges lie anywhere between two beams, and a single beam hits it anywhere.
  const double edge_m2 = Square(std::min(step_m, kUsualWidthM)) / 12;
  return {.sensor = points.origin,
          .measured = {range_m, std::atan2(centre.y(), centre.x())},
          .variances = {Square(RangeSigma(lidar, range_m)) / std::min(count, 3.0) + edge_m2,
                        edge_m2 / Square(range_m) + Square(kBeamBearingSigmaRad)},
          .width_m = Vector2(count - 1, count + 1) * step_m,
          .is_reflector = true};
}

}  // namespace

std::vector<Observation> ExtractReflectors(std::span<const float> intensities, const Lidar& lidar,
                                           ScanPoints& points) {
  const std::vector<double> fences = Fences(intensities, points);
  const std::size_t beams = fences.size();
  const auto is_bright = [&](std::size_t i) { return intensities[i % beams] > fences[i % beams]; };
  const bool is_ring = (static_cast<double>(beams) + 1.5) * points.spacing_rad > 2 * kPi;
  const auto range = [&](std::size_t i) { return points.range[i % beams]; };
  const auto joins_next = [&](std::size_t i) {
    return (is_ring || (i + 1) % beams != 0) && is_bright(i) && is_bright(i + 1) &&
           std::abs(range(i) - range(i + 1)) < kDepthStepM;
  };
  std::vector<Observation> reflectors;
  std::vector<Run> taken;
  for (std::size_t first = 0; first < beams; ++first) {
    const std::size_t before = first + beams - 1;
    if (!is_bright(first) || joins_next(before)) continue;
    Run run = {first, 1};
    while (joins_next(first + run.count - 1)) ++run.count;
    const std::size_t after = first + run.count;
    // By how much the neighbouring beam ends behind the edge. One with no return ends far behind.
    const auto behind_m = [&](std::size_t neighbour, std::size_t edge) {
      return range(neighbour) == 0 ? 1e3 : range(neighbour) - range(edge);
    };
    const double least_behind_m = std::min(behind_m(before, first), behind_m(after, after - 1));
    Observation seen = ObserveReflector(run, beams, lidar, points);
    // Along a wall that is seen aslant, the next beam is nearer without hiding anything.
    const double slant_m = kDepthStepM + 4 * range(first) * points.spacing_rad;
    if (seen.width_m->x() > kReflectorDetector.widest_m || least_behind_m < -slant_m ||
        (!is_ring && (first == 0 || after == beams)))
      continue;
    if (least_behind_m < kDepthStepM) seen.width_m.reset();
    reflectors.push_back(seen);
    taken.push_back(run);
  }
  for (const Run& run : taken) {
    for (std::size_t k = 0; k < run.count; ++k) points.Remove((run.first + k) % beams);
  }
  return reflectors;
}

}  // namespace rumbo
