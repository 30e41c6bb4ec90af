#pragma once

#include "core/estimator/update.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

struct GridUpdateParams {
  double shared_length_m = 8;  // The travel over which the map's error changes.
                               // The variance of the map's error is this factor times the
                               // residuals' excess variance. The excess
  // is averaged over the time below.
  double error_per_excess = 3;
  double excess_memory_s = 6;
  // The share of a range's variance that shows in a residual, as beams meet walls at an angle.
  double noise_share = 0.68;
  // The robust weights hide the beams that fit nothing. To allow for those, the pose's variance
  // rises in proportion to the score's shortfall from a clean fit's.
  double unfit_variances = 6;
  double clean_score = 0.96;
};

// The EKF's correction from a scan's fit to a grid.
struct GridUpdate {
  struct Context {
    double map_error_m;    // The sigma by which the map's walls say that it misplaces a robot.
    double range_sigma_m;  // At the fit's typical range.
    double span_s;
    double travelled_m;  // The robot's total.
    bool has_other_lidars = false;
    bool is_narrow = false;  // A narrow view says little about the rest of the place.
    // If so, the map's learned error lowers the grid's weight, because the reflectors can take
    // over.
    bool has_reflectors = false;
  };

  Update Correct(const ScanFit& fit, const Context& context, Belief& belief);

  // What the residuals show of the map's error, beyond that in the belief. It widens the ellipse.
  Matrix3 LearnedError() const;

  SharedError shared_error;
  double excess_m2 = 0;
  double depth_m = 0;  // At which the beams end in the walls, if those are thick.
  // Of the last fit.
  double unfit_m2 = 0;
  double lever_m = kShortestLeverM;

  bool operator==(const GridUpdate&) const = default;
};

}  // namespace rumbo
