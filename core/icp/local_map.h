#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/scan/segments.h"

namespace rumbo {

// The surfaces seen in recent keyframes, in the frame of the last. Immutable, so that copies share
// it.
class LocalMap {
 public:
  LocalMap() = default;
  explicit LocalMap(PooledVector<Segment> segments);

  std::span<const Segment> segments() const;
  bool empty() const { return segments().empty(); }

  // Asks for the segment closest to a point, of those that face a beam along `direction`.
  struct Query {
    Vector2 point;
    Vector2 direction;
    std::size_t number = 0;            // For the caller.
    const Segment* nearest = nullptr;  // The answer, if there is one.
  };
  // It is fastest if the points are in order, as those of a scan are.
  void FindNearest(std::span<Query> queries) const;

  // The map at a new keyframe, which saw `seen`. A surface keeps one segment, which each new sight
  // of it refines, until it has been out of sight for long.
  LocalMap Advanced(const Pose2& old_from_new, const PooledVector<Segment>& seen) const;

  bool operator==(const LocalMap& other) const;

 private:
  struct Contents;
  std::shared_ptr<const Contents> contents_;
};

// How far a point lies beyond the ends of a segment, along it.
inline double Overhang(const Segment& segment, const Vector2& point) {
  const double along = Perpendicular(segment.normal).dot(point - segment.centre);
  const double beyond = std::abs(along) - segment.half_length_m;
  return (beyond + std::abs(beyond)) / 2;  // At least zero, with no branch to mispredict.
}

}  // namespace rumbo
