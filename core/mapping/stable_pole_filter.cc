#include "core/mapping/stable_pole_filter.h"

#include <algorithm>

#include "core/landmarks/pole_detector.h"

namespace rumbo::mapping {
namespace {

constexpr int kTimesInARow = 3;
constexpr double kSamePlaceM = 0.1;
constexpr double kClearanceM = 0.15;

}  // namespace

std::vector<Observation> StablePoleFilter::Filter(PooledVector<Beam> beams,
                                                  const ScanPoints& points, const Pose2& reckoned) {
  std::vector<Observation> passed;
  std::vector<Seen> seen;
  for (const Observation& pole : ExtractPoles(beams, points, /*largest_radius_m=*/0)) {
    // Only a pole that several beams hit has a centre to speak of.
    if (pole.width_m->x() < 1.5 * pole.measured.x() * points.spacing_rad) continue;
    const double radius_m = pole.width_m->mean() / 2;
    const Vector2 centre = Transform2({pole.sensor.x, pole.sensor.y, pole.measured.y()}) *
                           Vector2(pole.measured.x() + radius_m, 0);
    if (std::ranges::any_of(beams, [&](const Beam& other) {
          return (other.end - centre).norm() < radius_m + kClearanceM;
        })) {
      continue;
    }
    const Vector2 at = Transform2(reckoned) * centre;
    const auto before = std::ranges::find_if(
        last_, [&at](const Seen& other) { return (other.at - at).norm() < kSamePlaceM; });
    seen.push_back({at, before == last_.end() ? 1 : before->times + 1});
    if (seen.back().times >= kTimesInARow) passed.push_back(pole);
  }
  last_ = std::move(seen);
  return passed;
}

}  // namespace rumbo::mapping
