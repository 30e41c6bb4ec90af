#pragma once

#include <optional>

#include "core/scan/evidence.h"

namespace rumbo {

// A scan laid on a map or on earlier scans, starting from a guess.
struct ScanFit {
  Pose2 pose;              // The best fit of the scan and the guess together.
  Evidence evidence;       // The scan's part of it, about the guess.
  double score = 0;        // The share of the scan that fits.
  double lever_m = 0;      // The typical range of that share.
  double residual_m2 = 0;  // For a fit to a grid: the residuals' mean square.
  // For a fit to earlier scans: the covariance that their noise gives every fit to them alike.
  Matrix3 shared = Matrix3::Zero();
};

// Fits the scan at hand to something, in the map's frame.
class ScanFitter {
 public:
  virtual ~ScanFitter() = default;

  // `uncertainty` is the covariance of `guess`.
  virtual ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty) const = 0;

  // The root mean square of the scan's ranges, if a fit's reach does not grow with them.
  virtual std::optional<double> TypicalRange() const { return std::nullopt; }
};

}  // namespace rumbo
