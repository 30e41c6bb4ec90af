#include "core/search/challenge.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr double kMostCost = 0.25;
constexpr double kLeastLead = 0.12;

constexpr int kRounds = 3;
constexpr double kPerfect = 0.01;

}  // namespace

Challenge::Result Challenge::AddScan(const SearchTables& tables, const ScanPoints& points,
                                     const GridFitter& fitter, const ScanAudit& incumbent,
                                     const Finder::Odometry& now) {
  if (!sweep) {
    sweep = GridSweep{.points = GridSweep::Sample(points)};
    last_odometry = now.pose;
    if (sweep->points.empty()) return Result::kDismissed;
  }
  if (!challenger) {
    if (!sweep->Advance(tables, {}, kSearchBudget, candidates) && candidates.best > kPerfect)
      return Result::kOpen;
    if (candidates.entries.empty()) return Result::kDismissed;
    challenger = std::ranges::min(candidates.entries, {}, &Candidates::Entry::loss).pose;
  }
  const Pose2 guess = *challenger * Between(std::exchange(last_odometry, now.pose), now.pose);
  challenger = fitter.Fit(guess, ToMatrix(Covariance3::FromSigmas(0.15, 0.06))).pose;
  const double cost = CostOf(fitter.Audit(*challenger));
  const bool leading = CostOf(incumbent) > cost + kLeastLead;
  leads += leading ? 1 : 0;
  ++(leading && cost < kMostCost ? wins : losses);
  if (wins == kRounds) return Result::kUpheld;
  if (losses < kRounds) return Result::kOpen;
  return leads >= 2 ? Result::kUndecided : Result::kDismissed;
}

}  // namespace rumbo
