#include "core/map/station_teacher.h"

#include <algorithm>

#include "core/motion/weighted_travel.h"
#include "core/scan/segments.h"

namespace rumbo {
namespace {

constexpr Stamp kTeaching = 3 * kSecond;
constexpr double kStillM = 0.004;  // Of weighted travel.
constexpr std::size_t kMostTeachingScans = 50;
constexpr double kSteadyShare = 0.7;  // Of the scans, in which a beam must be the same.
constexpr double kViewRangeM = 8;
constexpr double kLongestSurfaceM = 0.8;

// Each beam's mean, without what has passed through it.
PooledVector<Beam> SteadyBeams(const std::vector<PlacedScan>& scans) {
  PlacedScan mean = scans.back();
  mean.estimate.velocity = {};
  for (std::size_t i = 0; i < mean.scan.ranges_m.size(); ++i) {
    std::vector<float> ranges;
    for (const PlacedScan& each : scans) {
      if (i < each.scan.ranges_m.size() && std::isfinite(each.scan.ranges_m[i]))
        ranges.push_back(each.scan.ranges_m[i]);
    }
    std::ranges::sort(ranges);
    const double median_m = ranges.empty() ? 0 : ranges[ranges.size() / 2];
    std::erase_if(ranges, [&](float range_m) {
      return std::abs(range_m - median_m) > kOutlierSigmas * RangeSigma(mean.lidar, median_m);
    });
    const auto count = static_cast<double>(ranges.size());
    const bool is_steady =
        count >= kSteadyShare * static_cast<double>(scans.size()) && median_m < kViewRangeM;
    mean.scan.ranges_m[i] =
        is_steady ? static_cast<float>(std::accumulate(ranges.begin(), ranges.end(), 0.0) / count)
                  : 0;
  }
  PooledVector<Beam> beams = BeamsOf(mean.Points(), mean.lidar);
  for (Beam& beam : beams) beam.variance_m2 /= static_cast<double>(scans.size());
  return beams;
}

// Splits neighbouring beams until each piece is short and straight.
void AddSurfaces(std::span<const Beam> beams, std::vector<Segment>& surfaces) {
  if (beams.size() < 3) return;
  const Segment line = FitSegment(beams);
  const bool is_straight = std::ranges::all_of(beams, [&line](const Beam& beam) {
    return Square(line.normal.dot(beam.end - line.centre)) <
           Square(kLikelySigmas) * beam.variance_m2;
  });
  if (is_straight && (2 * line.half_length_m <= kLongestSurfaceM || beams.size() < 6)) {
    if (line.half_length_m > kShortestRangeM) surfaces.push_back(line);
    return;
  }
  const std::size_t cut = is_straight ? beams.size() / 2 : CornerOf(beams);
  AddSurfaces(beams.first(cut), surfaces);
  AddSurfaces(beams.subspan(is_straight ? cut : cut + 1), surfaces);
}

}  // namespace

void StationTeacher::Add(const Estimate& estimate) {
  if (is_done()) return;
  const bool tracks = estimate.status == TrackingStatus::kTracking;
  if (!first_ || !tracks || estimate.epoch != first_->epoch ||
      WeightedTravel(Log(Between(first_->odom_from_robot, estimate.odom_from_robot))) > kStillM) {
    first_ = tracks ? std::optional(estimate) : std::nullopt;
    scans_.clear();
  }
  last_ = estimate;
}

void StationTeacher::Add(const PlacedScan& placed) {
  Add(placed.estimate);
  // The first may have begun while the robot still moved.
  if (!first_ || is_done() || placed.estimate.stamp == first_->stamp) return;
  std::vector<PlacedScan>& scans = scans_[placed.scan.lidar];
  if (scans.size() < kMostTeachingScans) scans.push_back(placed);
}

bool StationTeacher::is_done() const { return first_ && last_.stamp - first_->stamp >= kTeaching; }

Station StationTeacher::Taught() const {
  std::vector<Segment> surfaces;
  for (const auto& [lidar, scans] : scans_) {
    const PooledVector<Beam> beams = SteadyBeams(scans);
    for (std::size_t first = 0, end = 1; first < beams.size(); first = end++) {
      while (end < beams.size() && beams[end].index == beams[end - 1].index + 1 &&
             (beams[end].end - beams[end - 1].end).norm() < kLongestSurfaceM / 2)
        ++end;
      AddSurfaces(std::span(beams).subspan(first, end - first), surfaces);
    }
  }
  // Those that fill the most of the view are kept.
  std::ranges::stable_sort(surfaces, std::ranges::greater(), [](const Segment& each) {
    return each.half_length_m * std::abs(each.normal.dot(each.centre)) / each.centre.squaredNorm();
  });
  surfaces.resize(std::min(surfaces.size(), kMaxViewSurfaces));
  Station station = {.pose = last_.map_from_robot};
  const auto rounded = [](const Vector2& at) {
    return Point2{std::round(1e4 * at.x()) / 1e4, std::round(1e4 * at.y()) / 1e4};
  };
  for (const Segment& each : surfaces) {
    const Vector2 half = -Perpendicular(each.normal) * each.half_length_m;
    station.view.push_back({rounded(each.centre - half), rounded(each.centre + half)});
  }
  return station;
}

}  // namespace rumbo
