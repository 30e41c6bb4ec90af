#include "core/mapping/loop_closure.h"

#include <Eigen/LU>
#include <algorithm>
#include <optional>

#include "core/icp/icp.h"

namespace rumbo::mapping {
namespace {

constexpr double kShortestLoopM = 6;
constexpr double kNearM = 3;
constexpr std::size_t kMostVisits = 2;
constexpr double kAroundM = 2;  // Of the path, each side of a visit.
constexpr double kStartSpacingM = 0.3;
constexpr double kLeastScore = 0.55;
constexpr double kRivalShare = 0.85;
constexpr double kGate = 30;  // Chi-square, on the smoother's marginals.

// The nearest keyframe of each of a few earlier visits. Facing the same way counts as nearer.
std::vector<std::size_t> Visits(const Smoother& smoother, std::span<const Keyframe> keyframes) {
  const Keyframe& last = keyframes.back();
  const Pose2 here = smoother.pose(last.variable);
  std::vector<std::pair<double, std::size_t>> near;
  for (std::size_t i = 0; last.travelled_m - keyframes[i].travelled_m > kShortestLoopM; ++i) {
    const Pose2 there = smoother.pose(keyframes[i].variable);
    if (keyframes[i].segments.empty() || Distance(here, there) > kNearM) continue;
    near.emplace_back(Distance(here, there) + std::abs(WrapAngle(here.yaw - there.yaw)), i);
  }
  std::ranges::sort(near);
  std::vector<std::size_t> visits;
  for (const auto& [distance, index] : near) {
    const auto is_same_visit = [&, i = index](std::size_t other) {
      return std::abs(keyframes[other].travelled_m - keyframes[i].travelled_m) < 2 * kShortestLoopM;
    };
    if (visits.size() < kMostVisits && std::ranges::none_of(visits, is_same_visit))
      visits.push_back(index);
  }
  return visits;
}

// What the keyframes around one saw, in its frame.
LocalMap MapAround(const Smoother& smoother, std::span<const Keyframe> keyframes,
                   std::size_t centre) {
  const Pose2 origin = smoother.pose(keyframes[centre].variable);
  std::vector<Segment> segments;
  for (const Keyframe& keyframe : keyframes) {
    if (std::abs(keyframe.travelled_m - keyframes[centre].travelled_m) > kAroundM) continue;
    const Transform2 to_centre(Between(origin, smoother.pose(keyframe.variable)));
    for (Segment segment : keyframe.segments) {
      segment.centre = to_centre * segment.centre;
      segment.normal = to_centre.rotation * segment.normal;
      segments.push_back(segment);
    }
  }
  return LocalMap(std::move(segments));
}

std::optional<ScanFit> FitUnambiguously(const LocalMap& map, std::span<const Beam> beams,
                                        const Pose2& guess, const Matrix3& uncertainty) {
  const Matrix3 spread = ToMatrix(Covariance3::FromSigmas(0.1, 0.03));
  // Starts are laid out over two sigmas of the guess, as far as that is beyond the fit's own reach.
  const auto steps = [](double variance) {
    return std::min(static_cast<int>(2 * std::sqrt(variance) / kStartSpacingM), 4);
  };
  std::vector<ScanFit> fits;
  for (int x = -steps(uncertainty(0, 0)); x <= steps(uncertainty(0, 0)); ++x) {
    for (int y = -steps(uncertainty(1, 1)); y <= steps(uncertainty(1, 1)); ++y) {
      fits.push_back(FitScan(map, beams, {},
                             Plus(guess, {kStartSpacingM * x, kStartSpacingM * y, 0}), spread, 0));
    }
  }
  ScanFit best = std::ranges::max(fits, {}, &ScanFit::score);
  const auto is_rival = [&best](const ScanFit& other) {
    const Vector3 apart = Minus(other.pose, best.pose);
    return other.score > kRivalShare * best.score && apart.head<2>().norm() > 0.15 &&
           apart.dot(best.evidence.information * apart) > 100;
  };
  if (best.score < kLeastScore || std::ranges::any_of(fits, is_rival)) return std::nullopt;
  return best;
}

}  // namespace

std::vector<Factor> FindLoopClosures(const Smoother& smoother, std::span<const Keyframe> keyframes,
                                     std::span<const Beam> beams) {
  const std::vector<Beam> thinned = Thinned(beams);
  std::vector<Factor> closures;
  for (const std::size_t visit : Visits(smoother, keyframes)) {
    Factor factor = {
        .from = keyframes[visit].variable, .to = keyframes.back().variable, .robust = true};
    const Pose2 guess = Between(smoother.pose(factor.from), smoother.pose(factor.to));
    const auto fit = FitUnambiguously(MapAround(smoother, keyframes, visit), thinned, guess,
                                      smoother.Try(factor).predicted);
    if (!fit) continue;
    // The keyframes around the visit are not quite where they were put.
    const Matrix3& information = fit->evidence.information;
    const Matrix3 floor = ToMatrix(Covariance3::FromSigmas(0.01, 0.003));
    factor.measured = AsVector(fit->pose);
    factor.whitening =
        Whitening((Matrix3::Identity() + information * floor).inverse() * information);
    if (smoother.Try(factor).distance < kGate) closures.push_back(factor);
  }
  return closures;
}

}  // namespace rumbo::mapping
