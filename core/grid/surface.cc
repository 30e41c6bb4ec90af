#include "core/grid/surface.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/geometry/principal_axes.h"

namespace rumbo {
namespace {

constexpr std::array<std::pair<int, int>, 4> kSides = {{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}};

// Beams end, on average, this share of the way through the smear.
constexpr double kSmearDepth = 0.25;

constexpr int kLongestRadius = 6;

// A patch is a straight wall if its variance across is small, alone and next to that along it.
constexpr double kMaxVarianceAcross = 0.5;
constexpr double kMinElongation = 3;
constexpr double kMinVarianceAlong = 0.4;
// The most that the cells on an exact line vary across it.
constexpr double kStaircaseVariance = 0.2;

// Where beams end in the wall behind a surface cell, from the cell's centre.
Point2 Depth(const OccupancyGrid& grid, int x, int y) {
  Point2 sum;
  int sides = 0;
  for (const auto& [dx, dy] : kSides) {
    if (grid.At(x - dx, y - dy) != Cell::kFree) continue;
    ++sides;
    int end = 1;
    while (end < kSmearCells && grid.At(x + end * dx, y + end * dy) == Cell::kOccupied) ++end;
    if (grid.At(x + end * dx, y + end * dy) != Cell::kUnknown) continue;
    sum = {sum.x + kSmearDepth * (end - 1) * dx, sum.y + kSmearDepth * (end - 1) * dy};
  }
  return sides == 0 ? sum : Point2{sum.x / sides, sum.y / sides};
}

bool SeesFreeSpace(const OccupancyGrid& grid, int x, int y, int cells) {
  for (int step = 1; step <= cells; ++step) {
    for (const auto& [dx, dy] : kSides) {
      if (grid.At(x + step * dx, y + step * dy) == Cell::kFree) return true;
    }
  }
  return false;
}

// The weighted mean and spread of the surface cells around one, in cells.
struct Patch {
  Point2 mean;
  double along = 0;   // Variance along the main axis,
  double across = 0;  // and across it.
  Point2 normal;
};

Patch Measure(const OccupancyGrid& grid, int x, int y, int radius) {
  double sum = 0;
  double sx = 0;
  double sy = 0;
  double sxx = 0;
  double sxy = 0;
  double syy = 0;
  for (int dy = -radius; dy <= radius; ++dy) {
    for (int dx = -radius; dx <= radius; ++dx) {
      const double weight = 1 - (dx * dx + dy * dy) / Square(radius + 0.8);
      if (weight <= 0 || !IsSurface(grid, x + dx, y + dy)) continue;
      sum += weight;
      const Point2 depth = Depth(grid, x + dx, y + dy);
      const Point2 at = {dx + depth.x, dy + depth.y};
      sx += weight * at.x;
      sy += weight * at.y;
      sxx += weight * at.x * at.x;
      sxy += weight * at.x * at.y;
      syy += weight * at.y * at.y;
    }
  }
  const Point2 mean = {sx / sum, sy / sum};
  const double xx = sxx / sum - mean.x * mean.x;
  const double xy = sxy / sum - mean.x * mean.y;
  const double yy = syy / sum - mean.y * mean.y;
  const PrincipalAxes axes = PrincipalAxesOf(xx, xy, yy);
  const double heading = axes.angle_rad();
  return {mean, axes.major, axes.minor, {-std::sin(heading), std::cos(heading)}};
}

}  // namespace

bool IsSurface(const OccupancyGrid& grid, int x, int y) {
  if (grid.At(x, y) != Cell::kOccupied) return false;
  if (SeesFreeSpace(grid, x, y, 1)) return true;
  // Some maps mark no free space at all. The back of a wall, however thick, is not such a case.
  bool is_bare = false;
  for (const auto& [dx, dy] : kSides) {
    if (grid.At(x - dx, y - dy) != Cell::kUnknown) continue;
    int last = 0;
    while (grid.At(x + (last + 1) * dx, y + (last + 1) * dy) == Cell::kOccupied) ++last;
    if (SeesFreeSpace(grid, x + last * dx, y + last * dy, kSmearCells)) return false;
    is_bare = true;
  }
  return is_bare && !SeesFreeSpace(grid, x, y, kSmearCells);
}

int ThicknessCells(const OccupancyGrid& grid, int x, int y, int most) {
  int least = most;
  for (const auto& [dx, dy] : kSides) {
    if (grid.At(x - dx, y - dy) == Cell::kOccupied) continue;
    int end = 1;
    while (end < least && grid.At(x + end * dx, y + end * dy) == Cell::kOccupied) ++end;
    least = end;
  }
  return least;
}

Surface FitSurface(const OccupancyGrid& grid, int x, int y) {
  // The longest stretch that is straight gives the best normal.
  for (const int radius : {kLongestRadius, 3, 2}) {
    const Patch patch = Measure(grid, x, y, radius);
    if (patch.across < kMaxVarianceAcross &&
        patch.along > kMinElongation * patch.across + kMinVarianceAlong) {
      Outline outline = patch.across < 1e-9 ? Outline::kAligned : Outline::kSlanted;
      if (radius < kLongestRadius || patch.across > kStaircaseVariance) outline = Outline::kRagged;
      const double offset = patch.mean.x * patch.normal.x + patch.mean.y * patch.normal.y;
      return {{offset * patch.normal.x, offset * patch.normal.y}, patch.normal, outline};
    }
  }
  return {Measure(grid, x, y, 1).mean, std::nullopt};
}

}  // namespace rumbo
