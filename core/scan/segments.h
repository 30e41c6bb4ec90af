#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "core/base/pooled.h"
#include "core/geometry/matrices.h"
#include "core/scan/scan_points.h"
#include "core/types/robot.h"

namespace rumbo {

// One return, in the robot's frame. Its noise lies along its direction.
struct Beam {
  Vector2 end;
  Vector2 direction;
  double range_m;
  double variance_m2;
  std::size_t index = 0;  // In its scan.
};

// The returns of a scan, in order.
PooledVector<Beam> BeamsOf(const ScanPoints& points, const Lidar& lidar);

// A short straight piece of a surface, fitted to neighbouring beams.
struct Segment {
  Vector2 centre;
  Vector2 normal;  // Towards the lidar that saw it.
  double half_length_m = 0;
  // Of its offset along the normal, and of its angle.
  Eigen::Matrix2d covariance = Eigen::Matrix2d::Zero();
  int unseen = 0;  // Keyframes since a scan last landed on it.

  bool operator==(const Segment&) const = default;
};

// The total least squares line through two or more beams' ends.
Segment FitSegment(std::span<const Beam> beams);

// The derivative of that line's offset and angle by each beam's range.
PooledVector<Vector2> SegmentByRanges(std::span<const Beam> beams, const Segment& segment);

// Adds the covariance that the beams' noise gives their segment.
Segment WithCovariance(Segment segment, std::span<const Beam> beams);

// Of three or more beams, the inner one that is furthest from the chord.
std::size_t CornerOf(std::span<const Beam> beams);

// Splits a scan into segments. No two share a beam, so their noises are independent. With
// `as_points`, each beam of a segment becomes one of no length, with the whole's normal.
PooledVector<Segment> ExtractSegments(std::span<const Beam> beams, bool as_points = false);

// Whether surfaces face enough ways to fix a position, as those of a bare corridor do not.
bool FixPosition(std::span<const Segment> segments);

}  // namespace rumbo
