#pragma once

#include "core/grid/scan_misfit.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

// The noise of a beam's residual against a grid, besides that of its range.
struct GridNoiseParams {
  double cell_sigma = 0.5;  // As a share of the map's resolution.
};
inline constexpr GridNoiseParams kGridNoise;

class GridFitter : public ScanFitter {
 public:
  explicit GridFitter(const ScanOnGrid& scan) : scan_(scan) {}

  std::optional<double> TypicalRange() const final { return scan_.points.RmsRange(); }

  const ScanOnGrid& scan() const { return scan_; }

 private:
  ScanOnGrid scan_;
};

}  // namespace rumbo
