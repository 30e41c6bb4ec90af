#include "core/fixes/fix_aligner.h"

#include <algorithm>
#include <complex>

#include "core/scan/evidence.h"

namespace rumbo {
namespace {

using Pair = FixAligner::Pair;
using Complex = std::complex<double>;

constexpr FixAlignerParams kFixAligner;
// Fixes share their errors, so any number of them gives a direction no better than this many
// independent ones.
constexpr double kIndependentFixes = 3;

Complex PositionOf(const Pose2& pose) { return {pose.x, pose.y}; }

// Above one if it does not agree.
double Disagreement(const Pair& pair, const FixAligner::Alignment& alignment) {
  const Pose2 expected = alignment.map_from_reckoning * pair.reckoned;
  const double allowed_m = kOutlierSigmas * pair.sigma_m +
                           kFixAligner.drift_share * Distance(expected, alignment.centre);
  const double in_yaw = pair.sigma_rad
                            ? std::abs(WrapAngle(expected.yaw - pair.measured.yaw)) /
                                  (kOutlierSigmas * *pair.sigma_rad + kFixAligner.drift_share)
                            : 0;
  return std::max(Distance(expected, pair.measured) / allowed_m, in_yaw);
}

}  // namespace

FixAligner::Alignment FixAligner::Fit(std::span<const Pair> pairs) {
  double weights = 0;
  Complex from;
  Complex to;
  for (const Pair& pair : pairs) {
    const double weight = 1 / Square(pair.sigma_m);
    weights += weight;
    from += (PositionOf(pair.reckoned) - from) * (weight / weights);
    to += (PositionOf(pair.measured) - to) * (weight / weights);
  }
  Complex turn;
  double information = 0;
  for (const Pair& pair : pairs) {
    const Complex arm = (PositionOf(pair.reckoned) - from) / pair.sigma_m;
    turn += (PositionOf(pair.measured) - to) / pair.sigma_m * std::conj(arm);
    information += kIndependentFixes * std::norm(arm);
    if (!pair.sigma_rad) continue;
    turn += std::polar(1 / Square(*pair.sigma_rad), pair.measured.yaw - pair.reckoned.yaw);
    information += 1 / Square(*pair.sigma_rad);
  }
  const Pose2 centre = {to.real(), to.imag(), std::arg(turn)};
  const auto count = static_cast<double>(pairs.size());
  return {centre * Pose2{-from.real(), -from.imag(), 0}, centre, std::sqrt(count / weights),
          std::sqrt(count / std::max(information, count / Square(kPi)))};
}

void FixAligner::Add(const FixOnMap& fix, const Pose2& reckoned) {
  Pair pair = {reckoned * fix.mount, fix.measured, fix.sigma_m()};
  if (fix.has_yaw) pair.sigma_rad = std::sqrt(fix.covariance(2, 2));
  pairs.push_back(pair);
  const double memory_m = std::max(kFixAligner.memory_m, kFixAligner.memory_sigmas * pair.sigma_m);
  while (pairs.size() > kFixAligner.fewest_fixes &&
         Distance(pairs.front().reckoned, pair.reckoned) > memory_m)
    pairs.erase(pairs.begin());
  if (pairs.size() <= kFixAligner.most_fixes) return;
  // The one that is nearest to the next goes, so that the rest stay spread along the path.
  const auto gap_m = [this](std::size_t i) {
    return Distance(pairs[i].reckoned, pairs[i + 1].reckoned);
  };
  std::ptrdiff_t crowded = 0;
  for (std::ptrdiff_t i = 1; i + 1 < std::ssize(pairs); ++i) {
    if (gap_m(i) < gap_m(crowded)) crowded = i;
  }
  pairs.erase(pairs.begin() + crowded);
}

std::optional<FixAligner::Alignment> FixAligner::Solve() const {
  const std::optional<Alignment> with_headings = SolveFor(pairs);
  if (with_headings || pairs.empty() || !pairs.back().sigma_rad) return with_headings;
  std::vector<Pair> positions = pairs;
  for (Pair& pair : positions) pair.sigma_rad.reset();
  return SolveFor(positions);
}

std::optional<FixAligner::Alignment> FixAligner::SolveFor(const std::vector<Pair>& pairs) {
  const double fewest =
      std::max(static_cast<double>(kFixAligner.fewest_fixes),
               kFixAligner.least_agreeing_share * static_cast<double>(pairs.size()));
  for (std::vector<Pair> kept = pairs; static_cast<double>(kept.size()) >= fewest;) {
    const Alignment alignment = Fit(kept);
    const auto worst = std::ranges::max_element(
        kept, {}, [&alignment](const Pair& pair) { return Disagreement(pair, alignment); });
    if (Disagreement(*worst, alignment) <= 1) return alignment;
    if (worst + 1 == kept.end()) break;
    kept.erase(worst);
  }
  return std::nullopt;
}

}  // namespace rumbo
