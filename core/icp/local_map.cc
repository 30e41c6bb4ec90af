#include "core/icp/local_map.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>

#include "core/geometry/kd_tree.h"

namespace rumbo {
namespace {

constexpr std::size_t kMaxSegments = 2000;
constexpr int kLifeKeyframes = 35;
// The tree holds centres, and the second nearest may belong to the nearest segment.
constexpr std::size_t kCandidates = 2;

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

}  // namespace

inline double CoordinateOf(const Segment& segment, std::size_t axis) {
  return segment.centre[axis];
}

struct LocalMap::Tree : KdTree<Segment, CoordinateOf, PooledVector<Segment>> {
  using KdTree::KdTree;
};

LocalMap::LocalMap(PooledVector<Segment> segments)
    : tree_(segments.empty() ? nullptr : std::make_shared<const Tree>(std::move(segments))) {}

std::span<const Segment> LocalMap::segments() const {
  return tree_ ? tree_->items : std::span<const Segment>();
}

const Segment* LocalMap::Nearest(const Vector2& point, const Vector2& direction) const {
  if (!tree_) return nullptr;
  std::array<std::uint32_t, kCandidates> found;
  std::array<double, kCandidates> squared_m2;
  const std::size_t count =
      tree_->index.knnSearch(point.data(), kCandidates, found.data(), squared_m2.data());
  const Segment* nearest = nullptr;
  double least_m2 = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Segment& segment = tree_->items[found[i]];
    if (segment.normal.dot(direction) > 0) continue;
    const double m2 = Square(segment.normal.dot(point - segment.centre)) +
                      Square(Overhang(segment, point)) + squared_m2[i] / 4;
    if (nearest != nullptr && m2 >= least_m2) continue;
    nearest = &segment;
    least_m2 = m2;
  }
  return nearest;
}

LocalMap LocalMap::Advanced(const Pose2& old_from_new, const PooledVector<Segment>& seen) const {
  const Transform2 to_old(old_from_new);
  const Transform2 to_new(Inverse(old_from_new));
  const std::span<const Segment> old = segments();
  PooledVector<Segment> next(old.begin(), old.end());
  for (Segment& segment : next) {
    segment.centre = to_new * segment.centre;
    segment.normal = to_new.rotation * segment.normal;
    ++segment.unseen;
  }
  for (const Segment& segment : seen) {
    const Segment* known = Nearest(to_old * segment.centre, to_old.rotation * -segment.normal);
    Segment* same = known == nullptr ? nullptr : &next[known - old.data()];
    if (same == nullptr || !ShowsSameSurface(*same, segment)) {
      next.push_back(segment);
    } else {
      Merge(segment, *same);
    }
  }
  std::erase_if(next, [](const Segment& segment) { return segment.unseen > kLifeKeyframes; });
  if (next.size() > kMaxSegments) {
    std::ranges::stable_sort(next, {}, &Segment::unseen);
    next.resize(kMaxSegments);
  }
  return LocalMap(std::move(next));
}

bool LocalMap::operator==(const LocalMap& other) const {
  return std::ranges::equal(segments(), other.segments());
}

}  // namespace rumbo
