#include "core/search/rivals.h"

#include <algorithm>

#include "core/search/candidates.h"

namespace rumbo {
namespace {

constexpr double kStandingWeight = 0.15;
constexpr double kWeightPerM = 3.0;
constexpr double kCostRate = 0.25;
// A rival goes once it has fitted worse than the best, beyond noise, by this much in all.
constexpr double kMostDoubt = 0.5;
constexpr double kCostNoise = 0.04;
constexpr double kMostCost = 0.6;

constexpr int kFewestReadings = 4;
constexpr double kMostWinningCost = 0.4;
constexpr double kCostThatNeedsNoProof = 0.1;
constexpr double kProofMPerCost = 15.0;

}  // namespace

void Rivals::Follow(const Pose2& moved, double effort_m,
                    absl::FunctionRef<Trial(const Pose2&)> trial) {
  // A reading from the same spot repeats the last one's errors, so it counts for less.
  const double weight = std::min(1.0, kStandingWeight + effort_m * kWeightPerM);
  readings = std::min(readings + 1, 1000);
  travelled_m += effort_m;
  std::vector<double> costs;
  costs.reserve(all.size());
  for (Rival& rival : all) {
    const Trial result = trial(rival.pose * moved);
    rival.pose = result.pose;
    rival.cost += std::max(1.0 / readings, kCostRate * weight) * (result.cost - rival.cost);
    costs.push_back(result.cost);
  }
  const double least = std::ranges::min(costs);
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i].doubt = std::max(0.0, all[i].doubt + weight * (costs[i] - least - kCostNoise));
  }

  std::ranges::stable_sort(all, {}, &Rival::doubt);
  std::vector<Rival> kept;
  for (const Rival& rival : all) {
    const Region same = {rival.pose, 0.25, 0.1};
    const bool merged =
        std::ranges::any_of(kept, [&same](const Rival& other) { return same.Touches(other.pose); });
    if (!merged && rival.doubt < kMostDoubt && rival.cost < kMostCost) kept.push_back(rival);
  }
  all = std::move(kept);
}

std::optional<Pose2> Rivals::Winner() const {
  if (all.size() != 1 || readings < kFewestReadings) return std::nullopt;
  // A pose that fits less well may only be the best of the wrong ones, and must last longer.
  const double needed_m = kProofMPerCost * (all[0].cost - kCostThatNeedsNoProof);
  if (travelled_m < needed_m || all[0].cost > kMostWinningCost) return std::nullopt;
  return all[0].pose;
}

}  // namespace rumbo
