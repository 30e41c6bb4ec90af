#include "core/icp/local_map.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace rumbo {
namespace {

constexpr std::size_t kMaxSegments = 2000;
constexpr int kLifeKeyframes = 35;
constexpr double kMergeReachM = 1.5;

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

// The segments' centres, sorted by the cells of a grid that repeats in both directions. Those of a
// row of cells lie together.
struct LocalMap::Index {
  static constexpr double kCellM = 0.5;
  static constexpr int kColumns = 64;
  static constexpr int kRows = 32;

  struct Centre {
    float x;
    float y;
    std::uint32_t segment;
  };

  // The second nearest centre may belong to the nearest segment.
  struct NearestTwo {
    std::array<float, 2> squared_m2;
    std::array<std::uint32_t, 2> segments;
  };

  // Any number gives some cell.
  static int CellOf(double metres) {
    constexpr double kFar = 1 << 24;
    return std::abs(metres) < kFar * kCellM ? static_cast<int>(metres / kCellM + kFar) : 0;
  }
  static int RowStart(int row) { return (row & (kRows - 1)) * kColumns; }
  static int PlaceOf(const Vector2& point) {
    return RowStart(CellOf(point.y())) + (CellOf(point.x()) & (kColumns - 1));
  }

  explicit Index(PooledVector<Segment> all) : segments(std::move(all)), centres(segments.size()) {
    for (const Segment& segment : segments) ++starts[PlaceOf(segment.centre)];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (auto i = static_cast<std::uint32_t>(segments.size()); i-- > 0;) {
      const Vector2& centre = segments[i].centre;
      centres[--starts[PlaceOf(centre)]] = {static_cast<float>(centre.x()),
                                            static_cast<float>(centre.y()), i};
    }
  }

  // In the point's cell, and so many each way.
  NearestTwo Search(const Vector2& point, int cells) const {
    const auto x = static_cast<float>(point.x());
    const auto y = static_cast<float>(point.y());
    // The bits of a positive float sort as it does. With the segment below them, no branch is
    // needed.
    std::uint64_t first = UINT64_MAX;
    std::uint64_t second = UINT64_MAX;
    const auto visit = [&](int from, int to) {
      for (std::uint32_t i = starts[from]; i < starts[to]; ++i) {
        const Centre& centre = centres[i];
        const float m2 = (centre.x - x) * (centre.x - x) + (centre.y - y) * (centre.y - y);
        const std::uint64_t key =
            std::uint64_t{std::bit_cast<std::uint32_t>(m2)} << 32U | centre.segment;
        second = std::min(second, std::max(first, key));
        first = std::min(first, key);
      }
    };
    const int left = (CellOf(point.x()) - cells) & (kColumns - 1);
    const int right = left + 2 * cells + 1;
    for (int row = CellOf(point.y()) - cells, last = row + 2 * cells; row <= last; ++row) {
      visit(RowStart(row) + left, RowStart(row) + std::min(right, kColumns));
      if (right > kColumns) visit(RowStart(row), RowStart(row) + right - kColumns);
    }
    const auto squared = [](std::uint64_t key) {
      return std::bit_cast<float>(static_cast<std::uint32_t>(key >> 32U));
    };
    return {{squared(first), squared(second)},
            {static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(second)}};
  }

  PooledVector<Segment> segments;
  PooledVector<Centre> centres;
  std::array<std::uint32_t, kRows * kColumns + 1> starts = {};
};

LocalMap::LocalMap(PooledVector<Segment> segments)
    : index_(segments.empty()
                 ? nullptr
                 : std::allocate_shared<Index>(PoolAllocator<Index>(), std::move(segments))) {}

std::span<const Segment> LocalMap::segments() const {
  return index_ ? index_->segments : std::span<const Segment>();
}

const Segment* LocalMap::Nearest(const Vector2& point, const Vector2& direction,
                                 double reach_m) const {
  if (!index_) return nullptr;
  Index::NearestTwo found = index_->Search(point, 1);
  if (!(found.squared_m2[0] <= Square(Index::kCellM))) {
    constexpr int kMostCells = Index::kRows / 2 - 1;
    found = index_->Search(point, reach_m < kMostCells * Index::kCellM
                                      ? static_cast<int>(reach_m / Index::kCellM) + 1
                                      : kMostCells);
  }
  const Segment* nearest = nullptr;
  double least_m2 = 0;
  // This leaves out a centre from where the grid repeats, and the NaN that stands for none.
  for (std::size_t i = 0; i < 2 && found.squared_m2[i] < Square(Index::kCellM * Index::kRows / 2);
       ++i) {
    const Segment& segment = index_->segments[found.segments[i]];
    if (segment.normal.dot(direction) > 0) continue;
    const double m2 = Square(segment.normal.dot(point - segment.centre)) +
                      Square(Overhang(segment, point)) + found.squared_m2[i] / 4;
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
  PooledVector<Segment> next;
  next.reserve(old.size() + seen.size());
  next.assign(old.begin(), old.end());
  for (Segment& segment : next) {
    segment.centre = to_new * segment.centre;
    segment.normal = to_new.rotation * segment.normal;
    ++segment.unseen;
  }
  for (const Segment& segment : seen) {
    const Segment* known =
        Nearest(to_old * segment.centre, to_old.rotation * -segment.normal, kMergeReachM);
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
