#include "core/landmarks/pole_detector.h"

#include <algorithm>
#include <functional>
#include <span>

namespace rumbo {
namespace {

constexpr double kWidthTolerance = 0.3;
constexpr double kBearingSigmaRad = 0.01;

bool AreAdjacent(const Beam& a, const Beam& b, double spacing_rad) {
  return (a.direction - b.direction).norm() < 2.5 * spacing_rad;
}

double DepthStep(const Beam& beam, double radius_m) {
  return 0.05 + radius_m + 4 * std::sqrt(beam.variance_m2);
}

Observation Observe(std::span<const Beam> cluster, const Point2& lidar, double spacing_rad) {
  // The middle half of a pole is nearly flat, and free of the mixed returns at its edges.
  const std::size_t edge = cluster.size() / 4;
  const auto middle = cluster.subspan(edge, cluster.size() - 2 * edge);
  const auto count = static_cast<double>(middle.size());
  double range_m = 0;
  // The ends are deskewed, and the raw ranges are not.
  const Vector2 origin(lidar.x, lidar.y);
  for (const Beam& beam : middle) range_m += (beam.end - origin).norm() / count;
  const Vector2 direction = cluster.front().direction + cluster.back().direction;
  const double step_m = range_m * spacing_rad;
  const double width_m = step_m * static_cast<double>(cluster.size());
  const Vector2 widths_m(std::max(0.0, (1 - kWidthTolerance) * width_m - step_m),
                         (1 + kWidthTolerance) * width_m + step_m + 0.02);
  // With few beams, it is not known which part of the pole they hit.
  const double shape_m2 = Square(0.1 * widths_m.mean());
  return {.sensor = {origin.x(), origin.y()},
          .measured = {range_m, std::atan2(direction.y(), direction.x())},
          .variances = {middle.front().variance_m2 + shape_m2, Square(spacing_rad) / 12 +
                                                                   Square(kBearingSigmaRad) +
                                                                   shape_m2 / Square(range_m) / 4},
          .width_m = widths_m};
}

}  // namespace

std::vector<Observation> ExtractPoles(PooledVector<Beam>& beams, const ScanPoints& points,
                                      double largest_radius_m,
                                      const std::function<bool(const Observation&)>& is_wanted) {
  const double spacing_rad = points.spacing_rad;
  const double radius_m = largest_radius_m > 0 ? largest_radius_m : kUsualPoleRadiusM;
  const auto are_joined = [&](const Beam& a, const Beam& b) {
    return AreAdjacent(a, b, spacing_rad) &&
           std::abs(a.range_m - b.range_m) < DepthStep(a, radius_m);
  };
  // In a full turn, a pole may straddle the first and last beams.
  PooledVector<Beam> ring = beams;
  if (ring.size() > 1 && are_joined(ring.back(), ring.front())) {
    const auto gap = std::ranges::adjacent_find(ring, std::not_fn(are_joined));
    if (gap != ring.end()) std::ranges::rotate(ring, gap + 1);
  }

  std::vector<Observation> poles;
  beams.clear();
  for (std::size_t first = 0, end = 0; first < ring.size(); first = end) {
    for (end = first + 1; end < ring.size() && are_joined(ring[end - 1], ring[end]);) ++end;
    const auto cluster = std::span(ring).subspan(first, end - first);
    const auto hides = [&](const Beam& other, const Beam& edge) {
      return AreAdjacent(other, edge, spacing_rad) && other.range_m < edge.range_m;
    };
    const Observation pole = Observe(cluster, points.origin, spacing_rad);
    if (pole.width_m->x() <= 2 * radius_m &&
        (cluster.size() == ring.size() ||
         (!hides(ring[(first + ring.size() - 1) % ring.size()], cluster.front()) &&
          !hides(ring[end % ring.size()], cluster.back()))) &&
        (!is_wanted || is_wanted(pole))) {
      poles.push_back(pole);
    } else {
      beams.insert(beams.end(), cluster.begin(), cluster.end());
    }
  }
  std::ranges::sort(beams, {}, &Beam::index);
  return poles;
}

}  // namespace rumbo
