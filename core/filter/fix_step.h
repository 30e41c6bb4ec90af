#pragma once

#include <optional>

#include "core/filter/tracker_state.h"
#include "core/map/prepared_map.h"
#include "core/types/notice.h"

namespace rumbo {

struct FixStepParams {
  double tracking_sigma_m = 0.15;  // Fixes confirm the pose if they keep its sigma below this.
  // With a larger sigma of the heading, the EKF's linearisation fails.
  double most_heading_sigma_rad = 0.5;
  // Fixes that agree with each other and not with the pose widen it at these rates, as if the
  // wheels had slipped. After this time it is lost. No single fix counts for more than a second.
  double slip_m_per_s = 0.3;
  double slip_rad_per_s = 0.03;
  double lost_s = 8;
  double search_margin_m = 0.5;  // Beyond the fixes' own error.
};

// The way of a fix through the filter: it corrects a pose, or helps to find one. The belief is
// already at its time. `map` may be null.
std::optional<Notice> AddFix(const FixOnMap& fix, const PreparedMap* map, TrackerState& state);

}  // namespace rumbo
