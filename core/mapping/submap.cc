#include "core/mapping/submap.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "core/icp/icp.h"

namespace rumbo::mapping {
namespace {

constexpr SubmapParams kSubmap;

// Of the beams that end in one square, keeps the shortest. They come out in order of range.
PooledVector<Beam> Spread(PooledVector<Beam> beams) {
  std::ranges::stable_sort(beams, {}, &Beam::range_m);
  double side_m = kSubmap.spacing_m;
  do {
    absl::flat_hash_set<std::pair<int, int>> taken;
    std::erase_if(beams, [&](const Beam& beam) {
      return !taken.emplace(std::floor(beam.end.x() / side_m), std::floor(beam.end.y() / side_m))
                  .second;
    });
    side_m *= 1.3;
  } while (beams.size() > kSubmap.most_points);
  beams.shrink_to_fit();
  return beams;
}

Vector2 FocusOf(std::span<const Beam> beams) {
  Vector2 sum = Vector2::Zero();
  double total = 1e-9;
  for (const Beam& beam : beams) {
    const double weight = std::min(1.0, Square(kSubmap.focus_range_m / beam.range_m));
    sum += weight * beam.end;
    total += weight;
  }
  return sum / total;
}

}  // namespace

Submap::Submap(std::span<const Keyframe> keyframes, std::size_t trajectory, std::size_t first)
    : keyframes_(keyframes), trajectory_(trajectory), first_(first) {
  std::vector<const Keyframe*> scanned;
  PooledVector<Beam> all;
  Pose2 last;
  for (const Keyframe& keyframe : keyframes) {
    if (keyframe.returns.empty()) continue;
    scanned.push_back(&keyframe);
    const Pose2 pose = PoseOf(keyframe);
    const Transform2 to_submap(pose);
    const PooledVector<Beam> beams = keyframe.Beams();
    surfaces_ =
        surfaces_.Advanced(Between(std::exchange(last, pose), pose), ExtractSegments(beams));
    for (Beam beam : beams) {
      beam.end = to_submap * beam.end;
      beam.direction = to_submap.rotation * beam.direction;
      all.push_back(beam);
    }
  }
  surfaces_ = surfaces_.Advanced(Inverse(last), {});
  points_ = Spread(std::move(all));
  // A beam with no return shows free space only as far as other beams of the scan reached.
  const double open_m = points_.empty() ? 0 : points_[points_.size() * 9 / 10].range_m;
  const std::size_t views = std::min(kSubmap.most_views, scanned.size());
  for (std::size_t i = 0; i < views; ++i) {
    const Keyframe& keyframe = *scanned[(2 * i + 1) * scanned.size() / (2 * views)];
    views_.emplace_back(keyframe, PoseOf(keyframe), open_m);
  }
  // A point that another scan of this submap sees through was a passer-by.
  std::erase_if(points_, [this](const Beam& point) { return SeesThrough(point.end); });
  if (!points_.empty()) range_m_ = points_[points_.size() / 2].range_m;
  focus_ = FocusOf(points_);
}

Pose2 Submap::PoseOf(const Keyframe& keyframe) const {
  return Between(keyframes_[keyframes_.size() / 2].reckoned, keyframe.reckoned);
}

// A single view may have looked through a railing, or over a kerb.
bool Submap::SeesThrough(const Vector2& point) const {
  int votes = 0;
  for (const FreeSpace& view : views_) {
    const FreeSpace::Verdict verdict = view.Judge(point);
    if (verdict != FreeSpace::Verdict::kUnseen)
      votes += verdict == FreeSpace::Verdict::kSeenThrough ? 1 : -1;
  }
  return votes > 1;
}

double Submap::ShareSeenThrough(const Submap& other, const Pose2& pose) const {
  const Transform2 to_this(pose);
  const auto count = std::ranges::count_if(
      other.points_, [&](const Beam& point) { return SeesThrough(to_this * point.end); });
  return static_cast<double>(count) / (static_cast<double>(other.points_.size()) + 1e-9);
}

// A person who stood in one submap causes conflicts in one direction only. A wrong pose causes them
// in both.
double Submap::ConflictWith(const Submap& other, const Pose2& pose) const {
  return std::sqrt(ShareSeenThrough(other, pose) * other.ShareSeenThrough(*this, Inverse(pose)));
}

void Submap::CompareWithNext(Submap& next) {
  next.usual_conflict_ = ConflictWith(next, PoseOf(next.keyframes_[next.keyframes_.size() / 2]));
  usual_conflict_ = std::max(usual_conflict_, next.usual_conflict_);
}

Match Submap::Fit(const Submap& query, const Pose2& guess, const Matrix3& uncertainty) const {
  if (points_.empty() || query.points_.empty()) return {guess};
  const ScanFit fit = FitScan(surfaces_, query.points_, {}, guess, uncertainty, 0);
  return {fit.pose, fit.evidence.information, fit.score,
          std::max(0.0, ConflictWith(query, fit.pose) - usual_conflict_ - query.usual_conflict_)};
}

std::vector<Submap> CutIntoSubmaps(std::span<const Trajectory> trajectories) {
  std::vector<Submap> submaps;
  for (std::size_t index = 0; index < trajectories.size(); ++index) {
    const std::span<const Keyframe> all = trajectories[index].keyframes;
    for (std::size_t first = 0, end = 0; first < all.size(); first = end) {
      while (end < all.size() && !EndsSubmap(all[first], all[end])) ++end;
      submaps.emplace_back(all.subspan(first, end - first), index, first);
      if (first > 0) submaps[submaps.size() - 2].CompareWithNext(submaps.back());
    }
  }
  return submaps;
}

int NodeOf(std::span<const Submap> submaps, std::size_t trajectory, std::size_t keyframe) {
  const auto after = std::ranges::upper_bound(
      submaps, std::pair(trajectory, keyframe), {},
      [](const Submap& each) { return std::pair(each.trajectory(), each.first()); });
  return static_cast<int>(after - submaps.begin()) - 1;
}

}  // namespace rumbo::mapping
