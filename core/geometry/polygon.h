#pragma once

#include <vector>

#include "core/geometry/pose2.h"

namespace rumbo {

// Its corners in order, either way round. The first is not repeated.
using Polygon = std::vector<Point2>;

bool Contains(const Polygon& polygon, const Point2& point);
// Whether two sides that are not neighbours meet.
bool CrossesItself(const Polygon& polygon);
double AreaOf(const Polygon& polygon);
Polygon ConvexHull(std::vector<Point2> points);

// The values of x at which its sides cross a level, in order. Each pair holds a part of the inside.
std::vector<double> CrossingsAt(const Polygon& polygon, double y);

}  // namespace rumbo
