#pragma once

#include <optional>

#include "core/search/finder.h"

namespace rumbo {

// A second opinion on a pose that fits poorly. One scan cannot tell a crowd from a smaller room,
// but only the room is on the map. So this looks for another place that explains the scans well.
struct Challenge {
  enum class Result { kOpen, kDismissed, kUndecided, kUpheld };

  // `incumbent` is this scan's audit at the pose in question. The work is bounded as the finder's
  // is.
  Result AddScan(const SearchTables& tables, const ScanPoints& points, const GridFitter& fitter,
                 const ScanAudit& incumbent, const Finder::Odometry& now);

  std::optional<GridSweep> sweep;
  Candidates candidates = {.limit = 0.15, .margin = 0};
  std::optional<Pose2> challenger;
  Pose2 last_odometry;
  int wins = 0;
  int losses = 0;
  int leads = 0;  // Scans that it fitted better, whether or not well enough to win.

  bool operator==(const Challenge&) const = default;
};

}  // namespace rumbo
