#pragma once

#include "absl/functional/function_ref.h"
#include "core/grid/scan_misfit.h"
#include "core/monitor/witness.h"
#include "core/types/localizer_options.h"

namespace rumbo {

// A scan on a grid.
class GridWitness final : public Witness {
 public:
  // Gives the scan's points for another adjustment than the applied one, valid until its next call.
  using Project = absl::FunctionRef<const ScanPoints&(const Adjustment&)>;

  GridWitness(Nature nature, const ScanOnGrid& scan, const SearchTables& tables,
              const LocalizerOptions& options, Project project);

  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty,
              const Adjustment& adjustment) const override;
  Misfit Check(const ScanFit& fit, const Adjustment& adjustment) const override;
  Proposals Propose(const Prediction& prediction, double score, double usual_score) const override;
  Search::Found Look(Search& search, const Search::Step& step) const override;

 private:
  ScanOnGrid As(const Adjustment& adjustment) const;

  ScanOnGrid scan_;
  const SearchTables& tables_;
  const LocalizerOptions& options_;
  Project project_;
};

}  // namespace rumbo
