#include "core/icp/local_map.h"

#include <Eigen/LU>
#include <algorithm>
#include <limits>
#include <tuple>

#include "core/icp/nearest_kernel.h"

namespace rumbo {
namespace {

constexpr std::size_t kMaxSegments = 2000;
constexpr int kLifeKeyframes = 35;

bool ShowsSameSurface(const Segment& old, const Segment& seen) {
  return old.normal.dot(seen.normal) > 0.8 && Overhang(old, seen.centre) < 0.1 &&
         std::abs(old.normal.dot(seen.centre - old.centre)) <
             0.12 + 3 * std::sqrt(seen.covariance(0, 0));
}

// Moves a segment towards a new sight of it, by a Kalman update of its offset and angle. The gain
// allows for the error of the keyframes' poses, so that no segment becomes too sure to move.
void Merge(const Segment& seen, Segment& old) {
  using Eigen::Matrix2d;
  const Vector2 tangent = Perpendicular(old.normal);
  const Matrix2d to_centre =
      (Matrix2d() << 1, tangent.dot(seen.centre - old.centre), 0, 1).finished();
  const Matrix2d noise = to_centre * seen.covariance * to_centre.transpose();
  const Matrix2d prior =
      old.covariance + Matrix2d(Vector2(Square(0.003), Square(0.01)).asDiagonal());
  const Matrix2d gain =
      prior *
      (prior + noise + Matrix2d(Vector2(Square(0.012), Square(0.04)).asDiagonal())).inverse();
  const Vector2 step =
      gain * Vector2(seen.normal.dot(seen.centre - old.centre), tangent.dot(seen.normal));
  const Matrix2d kept = Matrix2d::Identity() - gain;
  old.centre += old.normal * step.x();
  old.normal = (old.normal + tangent * step.y()).normalized();
  old.covariance = kept * old.covariance * kept.transpose() + gain * noise * gain.transpose();
  old.unseen = 0;
}

// The second nearest centre may belong to the nearest segment. Distances count along the beam.
// Otherwise the end of a shelf, seen edge on, would take the returns from its side as the robot
// passes, and hold the pose there.
const Segment* CloserOf(const std::array<std::uint32_t, 2>& indices,
                        std::span<const Segment> segments, const LocalMap::Query& query) {
  constexpr double kNever = std::numeric_limits<double>::max();
  const auto cost_m2 = [&](std::uint32_t index) {
    if (index == CentreSearch::kNone) return kNever;
    const Segment& segment = segments[index];
    const Vector2 offset = query.point - segment.centre;
    const double facing = -segment.normal.dot(query.direction);
    const double apart_m2 = Square(segment.normal.dot(offset)) +
                            Square(Overhang(segment, query.point)) + offset.squaredNorm() / 4;
    if (facing <= 0) return kNever;
    // The normal of a small thing was not fitted.
    return segment.half_length_m > 0 ? apart_m2 / Square(facing) : apart_m2;
  };
  const std::array costs_m2 = {cost_m2(indices[0]), cost_m2(indices[1])};
  const std::size_t best = costs_m2[1] < costs_m2[0] ? 1 : 0;
  return costs_m2[best] < kNever ? &segments[indices[best]] : nullptr;
}

}  // namespace

struct LocalMap::Contents {
  explicit Contents(PooledVector<Segment> all) : segments(std::move(all)), search(segments) {}

  PooledVector<Segment> segments;
  CentreSearch search;
};

LocalMap::LocalMap(PooledVector<Segment> segments)
    : contents_(segments.empty() ? nullptr
                                 : std::allocate_shared<Contents>(PoolAllocator<Contents>(),
                                                                  std::move(segments))) {}

std::span<const Segment> LocalMap::segments() const {
  return contents_ ? contents_->segments : std::span<const Segment>();
}

void LocalMap::FindNearest(std::span<Query> queries) const {
  for (std::size_t first = 0; contents_ && first < queries.size(); first += kDoubleLanes) {
    const auto group = queries.subspan(first, std::min(kDoubleLanes, queries.size() - first));
    DoubleLanes x;
    DoubleLanes y;
    for (std::size_t i = 0; i < kDoubleLanes; ++i) {
      const Vector2& point = group[std::min(i, group.size() - 1)].point;
      x[i] = point.x();
      y[i] = point.y();
    }
    const CentreSearch::Found found = contents_->search.NearestTwo(x, y);
    for (std::size_t i = 0; i < group.size(); ++i)
      group[i].nearest = CloserOf(found[i], contents_->segments, group[i]);
  }
}

LocalMap LocalMap::Advanced(const Pose2& old_from_new, const PooledVector<Segment>& seen) const {
  const Transform2 to_old(old_from_new);
  const Transform2 to_new(Inverse(old_from_new));
  const std::span<const Segment> old = segments();
  PooledVector<Segment> next;
  next.reserve(old.size() + seen.size());
  next.assign(old.begin(), old.end());
  for (Segment& segment : next) {
    segment.centre = to_new * segment.centre;
    segment.normal = to_new.rotation * segment.normal;
    ++segment.unseen;
  }
  PooledVector<Query> queries;
  queries.reserve(seen.size());
  for (const Segment& segment : seen)
    queries.push_back({to_old * segment.centre, to_old.rotation * -segment.normal});
  FindNearest(queries);
  for (std::size_t i = 0; i < seen.size(); ++i) {
    const Segment& segment = seen[i];
    const Segment* known = queries[i].nearest;
    Segment* same = known == nullptr ? nullptr : &next[known - old.data()];
    if (same == nullptr || !ShowsSameSurface(*same, segment)) {
      next.push_back(segment);
    } else {
      Merge(segment, *same);
    }
  }
  std::erase_if(next, [](const Segment& segment) { return segment.unseen > kLifeKeyframes; });
  if (next.size() > kMaxSegments) {
    const auto age = [](const Segment& segment) {
      return std::tuple(segment.unseen, segment.centre.x(), segment.centre.y());
    };
    std::ranges::sort(next, {}, age);
    next.resize(kMaxSegments);
  }
  return LocalMap(std::move(next));
}

bool LocalMap::operator==(const LocalMap& other) const {
  return std::ranges::equal(segments(), other.segments());
}

}  // namespace rumbo
