#include "core/mapping/free_space.h"

namespace rumbo::mapping {
namespace {

Vector2 Shares(const Keyframe& seer, const Keyframe& seen, const Pose2& seen_from_seer) {
  const FreeSpace space(seer, seen_from_seer, /*open_m=*/0);
  Vector2 counts = Vector2::Zero();
  for (const Keyframe::Return& one : seen.returns) {
    const FreeSpace::Verdict verdict = space.Judge(one.end.cast<double>());
    if (verdict != FreeSpace::Verdict::kUnseen)
      ++counts[verdict == FreeSpace::Verdict::kOnSurface ? 0 : 1];
  }
  return counts / static_cast<double>(std::max<std::size_t>(seen.returns.size(), 1));
}

}  // namespace

FreeSpace::FreeSpace(const Keyframe& keyframe, const Pose2& pose, double open_m) {
  const Transform2 to_frame(pose);
  origin_ = to_frame * keyframe.lidar;
  const auto add = [&](const Vector2& way) {
    const auto range_m = static_cast<float>(way.norm());
    const int bearing = BearingOf(to_frame.rotation * way);
    for (const int beside : {kBearings - 1, 0, 1}) {
      float& shortest_m = ranges_m_[(bearing + beside) % kBearings];
      if (shortest_m == 0 || range_m < shortest_m) shortest_m = range_m;
    }
  };
  for (const Keyframe::Return& seen : keyframe.returns)
    add(seen.end.cast<double>() - keyframe.lidar);
  for (const float bearing : keyframe.open_rad)
    add(open_m * Vector2(std::cos(bearing), std::sin(bearing)));
}

int FreeSpace::BearingOf(const Vector2& way) {
  return static_cast<int>((std::atan2(way.y(), way.x()) / (2 * kPi) + 1) * kBearings) % kBearings;
}

FreeSpace::Verdict FreeSpace::Judge(const Vector2& point) const {
  // A point is on the surface within this, plus a share of its range.
  constexpr double kMarginM = 0.3;
  constexpr double kMarginShare = 0.03;
  const Vector2 way = point - origin_;
  const double past_m = ranges_m_[BearingOf(way)] - way.norm();
  const double margin_m = kMarginM + kMarginShare * way.norm();
  if (past_m <= -margin_m) return Verdict::kUnseen;
  return past_m > margin_m ? Verdict::kSeenThrough : Verdict::kOnSurface;
}

Vector2 AgreeingAndConflicting(const Keyframe& one, const Keyframe& other,
                               const Pose2& one_from_other) {
  return Shares(one, other, Inverse(one_from_other))
      .cwiseProduct(Shares(other, one, one_from_other))
      .cwiseSqrt();
}

}  // namespace rumbo::mapping
