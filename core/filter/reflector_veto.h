#pragma once

#include <vector>

#include "core/filter/tracker_state.h"

namespace rumbo {

struct ReflectorVetoParams {
  int fewest_matched = 2;
  // This many reflectors that match no landmark count against a pose, even if it fits the grid.
  int fewest_against = 3;
  double least_matched_share = 0.66;
  double lifetime_s = 3;  // How long a veto lasts while no reflector is in view.
  // The grid stands if this share of the mapped returns is on its walls, and its pose is within
  // this squared Mahalanobis distance of the reflectors'.
  double least_on_walls = 0.5;
  double gate = 11.3;
};

// Reflectors are mounted on things that stay, while much of a grid shows things that move. This
// returns true if the reflectors agree with the current pose, and the fit to the grid either
// disagrees with them or shows changed walls.
bool ReflectorsOverrule(const MultiStartFit& fit, const ScanAudit& audit,
                        const std::vector<Observation>& reflectors, const LandmarkIndex& map,
                        const LandmarkOptions& options, double span_s, TrackerState& state);

}  // namespace rumbo
