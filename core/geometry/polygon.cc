#include "core/geometry/polygon.h"

#include <algorithm>
#include <tuple>

namespace rumbo {
namespace {

// Positive if `c` lies to the left of the way from `a` to `b`.
double Side(const Point2& a, const Point2& b, const Point2& c) {
  return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

bool Meet(const Point2& a, const Point2& b, const Point2& c, const Point2& d) {
  const auto overlap = [](double p, double q, double r, double s) {
    return std::max(p, q) >= std::min(r, s) && std::max(r, s) >= std::min(p, q);
  };
  return Side(a, b, c) * Side(a, b, d) <= 0 && Side(c, d, a) * Side(c, d, b) <= 0 &&
         overlap(a.x, b.x, c.x, d.x) && overlap(a.y, b.y, c.y, d.y);
}

}  // namespace

std::vector<double> CrossingsAt(const Polygon& polygon, double y) {
  std::vector<double> crossings;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point2& a = polygon[i];
    const Point2& b = polygon[(i + 1) % polygon.size()];
    if ((a.y > y) != (b.y > y)) crossings.push_back(std::lerp(a.x, b.x, (y - a.y) / (b.y - a.y)));
  }
  std::ranges::sort(crossings);
  return crossings;
}

bool Contains(const Polygon& polygon, const Point2& point) {
  const std::vector<double> crossings = CrossingsAt(polygon, point.y);
  return (std::ranges::upper_bound(crossings, point.x) - crossings.begin()) % 2 == 1;
}

bool CrossesItself(const Polygon& polygon) {
  const std::size_t count = polygon.size();
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = i + 2; k < count - (i == 0 ? 1 : 0); ++k) {
      if (Meet(polygon[i], polygon[i + 1], polygon[k], polygon[(k + 1) % count])) return true;
    }
  }
  return false;
}

double AreaOf(const Polygon& polygon) {
  double twice = 0;
  for (std::size_t i = 2; i < polygon.size(); ++i)
    twice += Side(polygon[0], polygon[i - 1], polygon[i]);
  return std::abs(twice) / 2;
}

// Andrew's monotone chain.
Polygon ConvexHull(std::vector<Point2> points) {
  std::ranges::sort(points, {}, [](const Point2& point) { return std::tie(point.x, point.y); });
  Polygon hull;
  for (int half = 0; half < 2 && !points.empty(); ++half) {
    const std::size_t start = hull.size();
    for (const Point2& point : points) {
      while (hull.size() >= start + 2 && Side(hull.end()[-2], hull.back(), point) <= 0)
        hull.pop_back();
      hull.push_back(point);
    }
    hull.pop_back();
    std::ranges::reverse(points);
  }
  return hull;
}

}  // namespace rumbo
