#pragma once

#include <optional>

#include "core/grid/grid_fitter.h"
#include "core/search/grid_search.h"
#include "core/search/search_step.h"

namespace rumbo {

struct RelocalizationCheckParams {
  double search_limit = 0.15;  // The worst cost of a place that is worth trying.
  double perfect_cost = 0.01;  // One this good ends the search.
  // How far the other pose may be off at the next scan.
  double sigma_m = 0.15;
  double sigma_rad = 0.06;
  // It wins a scan if its cost is lower than the robot's by the lead, and low by itself.
  double least_lead = 0.12;
  double most_cost = 0.25;
  double decisive_s = 0.5;  // Of scans won, or of scans not won.
};

// A second opinion on a pose that fits poorly. People are on no map, so they lower the score at
// every pose alike, and no other pose wins. A robot that is elsewhere has a place that explains its
// scans well, and this looks for it.
struct RelocalizationCheck {
  enum class Result {
    kOpen,
    kNoBetterPose,
    kUndecided,  // Another pose fits better, but not well.
    kBetterPose,
  };

  // `incumbent` is this scan's audit at the robot's pose.
  Result AddScan(const SearchTables& tables, const GridFitter& fitter, const ScanAudit& incumbent,
                 const SearchStep& step);

  std::uint32_t lidar = 0;  // The one that fits poorly. The others can only refute a pose.
  std::optional<GridSearch> search;
  Candidates candidates = {.limit = RelocalizationCheckParams().search_limit, .margin = 0};
  std::optional<Pose2> other_pose;
  Pose2 last_reckoned;
  double won_s = 0;
  double not_won_s = 0;
  double led_s = 0;  // Of scans that it fitted better, whether or not well enough to win.

  bool operator==(const RelocalizationCheck&) const = default;
};

}  // namespace rumbo
