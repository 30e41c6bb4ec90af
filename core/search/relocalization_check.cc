#include "core/search/relocalization_check.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr RelocalizationCheckParams kRelocalizationCheck;

}  // namespace

RelocalizationCheck::Result RelocalizationCheck::AddScan(const SearchTables& tables,
                                                         const GridFitter& fitter,
                                                         const ScanAudit& incumbent,
                                                         const SearchStep& step) {
  if (!other_pose) {
    if (step.lidar != lidar) return Result::kOpen;
    if (!search) {
      search = GridSearch{.points = GridSearch::Sample(fitter.scan().points)};
      last_reckoned = step.now.pose;
      if (search->points.empty()) return Result::kNoBetterPose;
    }
    if (!search->Advance(tables, {}, step.budget(), candidates) &&
        candidates.best > kRelocalizationCheck.perfect_cost)
      return Result::kOpen;
    if (candidates.entries.empty()) return Result::kNoBetterPose;
    other_pose = std::ranges::min(candidates.entries, {}, &Candidates::Entry::cost).pose;
  }
  const Pose2 fitted = fitter
                           .Fit(*other_pose * Between(last_reckoned, step.now.pose),
                                ToMatrix(Covariance3::FromSigmas(kRelocalizationCheck.sigma_m,
                                                                 kRelocalizationCheck.sigma_rad)))
                           .pose;
  const double cost = CostOf(fitter.Audit(fitted));
  const double lead = CostOf(incumbent) - cost;
  if (step.lidar != lidar) {
    const bool refutes = lead < -kRelocalizationCheck.least_lead &&
                         CostOf(incumbent) < kRelocalizationCheck.most_cost;
    return refutes ? Result::kNoBetterPose : Result::kOpen;
  }

  other_pose = fitted;
  last_reckoned = step.now.pose;
  const bool leads = lead > kRelocalizationCheck.least_lead;
  led_s += leads ? step.span_s : 0;
  (leads && cost < kRelocalizationCheck.most_cost ? won_s : not_won_s) += step.span_s;
  if (won_s >= kRelocalizationCheck.decisive_s) return Result::kBetterPose;
  if (not_won_s < kRelocalizationCheck.decisive_s) return Result::kOpen;
  return led_s > kRelocalizationCheck.decisive_s / 2 ? Result::kUndecided : Result::kNoBetterPose;
}

}  // namespace rumbo
