#pragma once

#include "core/grid/grid_fitter.h"

namespace rumbo {

// The likelihood field model (Thrun, Burgard and Fox 2005): fits the ends of the beams to the
// distance field, with Geman-McClure weights.
class FieldMatcher final : public GridFitter {
 public:
  using GridFitter::GridFitter;

  // The uncertainty acts as the prior, and sets how far from a wall a point may start and still be
  // drawn to it.
  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty) const override;
};

}  // namespace rumbo
