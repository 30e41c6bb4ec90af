#pragma once

#include "core/filter/multi_start_fit.h"
#include "core/filter/update.h"

namespace rumbo {

struct GridUpdateParams {
  double shared_length_m = 8;  // The travel over which the map's error changes.
  double shortest_lever_m = 0.3;
};

// The EKF's correction from a scan's fit to a grid.
struct GridUpdate {
  // `map_error_m` is the sigma by which the map misplaces a robot, and `travelled_m` is the
  // robot's total.
  Update Correct(const MultiStartFit& fit, double map_error_m, double travelled_m, Belief& belief);

  SharedError shared_error;

  bool operator==(const GridUpdate&) const = default;
};

}  // namespace rumbo
