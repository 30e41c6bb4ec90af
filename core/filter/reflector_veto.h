#pragma once

#include <vector>

#include "core/filter/tracker_state.h"

namespace rumbo {

struct ReflectorVetoParams {
  int fewest_matched = 2;
  int fewest_against = 3;  // So many that match nothing speak against a pose that fits the grid.
  double least_matched_share = 0.66;
  double lifetime_s = 3;  // Of a veto, while no reflector is in view.
  // The grid stands if this share of the mapped returns is on its walls, and its pose is within
  // this squared Mahalanobis distance of the reflectors'.
  double least_on_walls = 0.5;
  double gate = 11.3;
};

// Reflectors are put on what stays, and much that is on a grid does not. Returns whether they agree
// with the pose while this fit to the grid does not agree with them, or sees changed walls.
bool ReflectorsOverrule(const MultiStartFit& fit, const ScanAudit& audit,
                        const std::vector<Observation>& reflectors, const LandmarkIndex& map,
                        const LandmarkOptions& options, double span_s, TrackerState& state);

}  // namespace rumbo
