#include "core/scan/segments.h"

#include <algorithm>

#include "core/geometry/principal_axes.h"

namespace rumbo {
namespace {

constexpr std::size_t kFewestBeams = 3;
constexpr double kInLineM = 0.05;
constexpr double kWorstAngleVariance = 0.4;

// Long enough for the noise to leave a good normal.
double WantedLength(const Beam& beam) { return std::max(0.3, 14 * std::sqrt(beam.variance_m2)); }

bool AreNeighbours(const Beam& a, const Beam& b) {
  const double limit_m = 0.25 + 0.08 * a.range_m + 3 * std::sqrt(a.variance_m2);
  return b.index - a.index <= 2 && (a.end - b.end).squaredNorm() <= Square(limit_m);
}

// Whether the beams lie on the segment as closely as their noise allows.
bool IsStraight(std::span<const Beam> beams, const Segment& segment) {
  double sum = 0;
  for (const Beam& beam : beams) {
    const double facing = std::max(Square(segment.normal.dot(beam.direction)), 0.25);
    sum += Square(segment.normal.dot(beam.end - segment.centre)) / (beam.variance_m2 * facing);
  }
  const auto count = static_cast<double>(beams.size());
  return sum / (count - 2) <= 1 + 7 / std::sqrt(count - 2);
}

// Adds one segment, or splits the beams at a corner and tries each side.
void AddPiece(std::span<const Beam> beams, bool as_points, PooledVector<Segment>& segments) {
  if (beams.size() < kFewestBeams) return;
  Segment segment = FitSegment(beams);
  if (!IsStraight(beams, segment)) {
    const std::size_t corner = CornerOf(beams);
    AddPiece(beams.first(corner), as_points, segments);
    AddPiece(beams.subspan(corner), as_points, segments);
    return;
  }
  segment = WithCovariance(segment, beams);
  if (!(segment.covariance(1, 1) < kWorstAngleVariance)) return;
  if (!as_points) {
    segments.push_back(segment);
    return;
  }
  for (const Beam& beam : beams) {
    const Vector2 variances(beam.variance_m2, segment.covariance(1, 1));
    segments.push_back({beam.end, segment.normal, 0, variances.asDiagonal()});
  }
}

// A lone return is a small thing, such as a door frame far down a corridor, unless it is in line
// with two returns next to it. Then it is a wall seen at a grazing angle, and marks no fixed place.
bool IsSmallThing(std::span<const Beam> beams, std::ptrdiff_t i) {
  const auto in_line = [&](std::ptrdiff_t a, std::ptrdiff_t b) {
    const Beam& first = beams[(i + a + std::ssize(beams)) % std::ssize(beams)];
    const Beam& second = beams[(i + b + std::ssize(beams)) % std::ssize(beams)];
    const Vector2 way = second.end - first.end;
    const Vector2 offset = beams[i].end - first.end;
    const double lever = std::min(1 + offset.norm() / way.norm(), 4.0);
    return !(std::abs(Perpendicular(way).dot(offset)) > kInLineM * lever * way.norm());
  };
  return beams.size() > kFewestBeams && !in_line(-1, 1) && !in_line(-1, -2) && !in_line(1, 2);
}

// All that is known of its shape is that it faces the lidar.
Segment SmallThing(const Beam& beam) {
  return {beam.end, -beam.direction, 0,
          Vector2(beam.variance_m2 + Square(0.02), 0.025).asDiagonal()};
}

// How many beams from the first on make up one piece of surface.
std::size_t PieceLength(std::span<const Beam> beams) {
  const auto continues = [&](std::size_t i) {
    return i < beams.size() && AreNeighbours(beams[i - 1], beams[i]);
  };
  const double length_m2 = Square(WantedLength(beams[0]));
  std::size_t count = 1;
  while (continues(count) && (count < kFewestBeams ||
                              (beams[count - 1].end - beams[0].end).squaredNorm() < length_m2)) {
    ++count;
  }
  // A last beam or two could not make a segment of their own.
  if (!continues(count + 1) || !continues(count + 2)) {
    for (int extra = 0; extra < 2 && continues(count); ++extra) ++count;
  }
  return count;
}

}  // namespace

PooledVector<Beam> BeamsOf(const ScanPoints& points, const Lidar& lidar) {
  const Vector2 origin(points.origin.x, points.origin.y);
  PooledVector<Beam> beams;
  beams.reserve(points.returns);
  for (std::size_t i = 0; i < points.range.size(); ++i) {
    const double range_m = points.range[i];
    if (range_m == 0) continue;
    const Vector2 end(points.x[i], points.y[i]);
    beams.push_back(
        {end, (end - origin).normalized(), range_m, Square(RangeSigma(lidar, range_m)), i});
  }
  return beams;
}

Segment FitSegment(std::span<const Beam> beams) {
  Vector2 centre = Vector2::Zero();
  for (const Beam& beam : beams) centre += beam.end;
  centre /= static_cast<double>(beams.size());
  Eigen::Matrix2d scatter = Eigen::Matrix2d::Zero();
  for (const Beam& beam : beams) scatter += (beam.end - centre) * (beam.end - centre).transpose();
  const double heading = PrincipalAxesOf(scatter(0, 0), scatter(0, 1), scatter(1, 1)).angle_rad();
  const Vector2 along = UnitVector(heading);
  const Vector2 normal = Perpendicular(along);
  return {centre, normal.dot(beams[beams.size() / 2].direction) < 0 ? normal : -normal,
          std::abs(along.dot(beams.back().end - beams.front().end)) / 2};
}

PooledVector<Vector2> SegmentByRanges(std::span<const Beam> beams, const Segment& segment) {
  const Vector2 along = Perpendicular(segment.normal);
  double eigenvalue_gap = 0;
  PooledVector<Vector2> by_range;
  by_range.reserve(beams.size());
  for (const Beam& beam : beams) {
    const double u = along.dot(beam.end - segment.centre);
    const double v = segment.normal.dot(beam.end - segment.centre);
    const double du = along.dot(beam.direction);
    const double dv = segment.normal.dot(beam.direction);
    eigenvalue_gap += u * u - v * v;
    by_range.emplace_back(dv / static_cast<double>(beams.size()), -(u * dv + v * du));
  }
  for (Vector2& derivative : by_range) derivative.y() /= eigenvalue_gap;
  return by_range;
}

Segment WithCovariance(Segment segment, std::span<const Beam> beams) {
  const PooledVector<Vector2> by_range = SegmentByRanges(beams, segment);
  for (std::size_t i = 0; i < beams.size(); ++i) {
    segment.covariance += by_range[i] * by_range[i].transpose() * beams[i].variance_m2;
  }
  return segment;
}

std::size_t CornerOf(std::span<const Beam> beams) {
  const Vector2 across = Perpendicular(beams.back().end - beams.front().end);
  const auto bulge = [&](const Beam& beam) {
    return std::abs(across.dot(beam.end - beams.front().end));
  };
  const auto inner = beams.subspan(1, beams.size() - 2);
  return static_cast<std::size_t>(std::ranges::max_element(inner, {}, bulge) - inner.begin()) + 1;
}

PooledVector<Segment> ExtractSegments(std::span<const Beam> beams, bool as_points) {
  PooledVector<Segment> segments;
  segments.reserve(as_points ? beams.size() : beams.size() / 2);
  for (std::size_t first = 0, count = 0; first < beams.size(); first += count) {
    count = PieceLength(beams.subspan(first));
    AddPiece(beams.subspan(first, count), as_points, segments);
    for (std::size_t i = first; count < kFewestBeams && i < first + count; ++i) {
      if (IsSmallThing(beams, static_cast<std::ptrdiff_t>(i)))
        segments.push_back(SmallThing(beams[i]));
    }
  }
  return segments;
}

bool FixPosition(std::span<const Segment> segments) {
  constexpr double kLeastSurfaceM = 0.1;
  // The length of surface that faces each way, less what the noise in the segments' angles would
  // give.
  Eigen::Matrix2d facing = -kLeastSurfaceM * Eigen::Matrix2d::Identity();
  for (const Segment& segment : segments) {
    const Vector2 along = Perpendicular(segment.normal);
    const double feigned = 2 * segment.covariance(1, 1);
    facing += 2 * segment.half_length_m *
              (segment.normal * segment.normal.transpose() - feigned * along * along.transpose());
  }
  return PrincipalAxesOf(facing(0, 0), facing(0, 1), facing(1, 1)).minor > 0;
}

}  // namespace rumbo
