#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/scan/segments.h"

namespace rumbo {

// The surfaces seen in recent keyframes, in the frame of the last, with a k-d tree. Immutable, so
// that copies share it.
class LocalMap {
 public:
  LocalMap() = default;
  explicit LocalMap(PooledVector<Segment> segments);

  std::span<const Segment> segments() const;
  bool empty() const { return segments().empty(); }

  // The segment closest to a point, of those that face a beam along `direction`. May be null.
  const Segment* Nearest(const Vector2& point, const Vector2& direction) const;

  // The map at a new keyframe, which saw `seen`. A surface keeps one segment, which each new sight
  // of it refines, until it has been out of sight for long.
  LocalMap Advanced(const Pose2& old_from_new, const PooledVector<Segment>& seen) const;

  bool operator==(const LocalMap& other) const;

 private:
  struct Tree;
  std::shared_ptr<const Tree> tree_;
};

// How far a point lies beyond the ends of a segment, along it.
inline double Overhang(const Segment& segment, const Vector2& point) {
  const double along = Perpendicular(segment.normal).dot(point - segment.centre);
  return std::max(0.0, std::abs(along) - segment.half_length_m);
}

}  // namespace rumbo
