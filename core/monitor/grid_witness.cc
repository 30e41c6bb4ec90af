#include "core/monitor/grid_witness.h"

#include <algorithm>

#include "core/estimator/multi_start_fit.h"
#include "core/grid/beam_matcher.h"
#include "core/grid/field_matcher.h"

namespace rumbo {
namespace {

constexpr double kFullViewRad = 2.5;

Witness::Nature WithView(Witness::Nature nature, const ScanPoints& points) {
  nature.view = std::min(1.0, points.view_rad() / kFullViewRad);
  return nature;
}

}  // namespace

GridWitness::GridWitness(Nature nature, const ScanOnGrid& scan, const SearchTables& tables,
                         const LocalizerOptions& options, Project project)
    : Witness(WithView(nature, scan.points)),
      scan_(scan),
      tables_(tables),
      options_(options),
      project_(project) {}

ScanOnGrid GridWitness::As(const Adjustment& adjustment) const {
  if (adjustment == nature().applied) return scan_;
  return {scan_.grid, scan_.field, project_(adjustment), scan_.lidar, scan_.kernels, scan_.depth_m};
}

ScanFit GridWitness::Fit(const Pose2& guess, const Matrix3& uncertainty,
                         const Adjustment& adjustment) const {
  return options_.grid_model == GridModel::kBeam
             ? BeamMatcher(As(adjustment), options_.beam_gate).Fit(guess, uncertainty + kFitSlack)
             : FieldMatcher(As(adjustment)).Fit(guess, uncertainty + kFitSlack);
}

Misfit GridWitness::Check(const ScanFit& fit, const Adjustment& adjustment) const {
  return MisfitOf(As(adjustment), fit.pose);
}

Proposals GridWitness::Propose(const Prediction& prediction, double score,
                               double usual_score) const {
  Proposals proposals;
  for (const ScanFit& fit : FitFromOtherStarts(FieldMatcher(scan_), prediction, score, usual_score))
    proposals.push_back({fit.pose, prediction.covariance + kJumpSpread});
  return proposals;
}

Search::Found GridWitness::Look(Search& search, const Search::Step& step) const {
  return search.AddScan(tables_, scan_.points, step);
}

}  // namespace rumbo
