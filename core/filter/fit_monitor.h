#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/base/stamp.h"
#include "core/filter/lidar_fit.h"

namespace rumbo {

struct FitMonitorParams {
  double lifetime_s = 1.5;  // How long a reading's verdict holds.
  // The pose is in doubt once readings have contradicted it for the first of these times, and lost
  // after the second. A reading that agrees takes a share of its own time off that count.
  double doubted_s = 0.25;
  double lost_s = 0.7;
  double healing = 0.5;
  // A lidar is set aside once it has seen nothing of the map for this time while another lidar
  // fits. It is used again once it has fitted for the same time.
  double off_map_s = 2;
  // If a larger share of a scan lies beyond the map's edge, it is also matched to earlier scans.
  double unmapped_share = 0.35;
  // Checks that find nothing are spaced further and further apart, between these.
  double least_check_spacing_m = 2;
  double most_check_spacing_m = 64;
};
inline constexpr FitMonitorParams kFitMonitor;

// One verdict on the pose, from each lidar's record and from the landmarks. The pose holds while
// any lidar fits. One that does not may be covered, or see only things that are on no map.
struct FitMonitor {
  struct Lidar {
    LidarFit fit;
    Stamp last_scan = 0;
    // Whether the last scan confirmed the pose, and whether it also lay mostly on the map.
    bool fits = false;
    bool is_on_map = false;
    double off_map_s = 0;
    bool is_set_aside = false;

    bool operator==(const Lidar&) const = default;
  };

  // A scan with too few returns to fit has no audit.
  struct Scan {
    std::uint32_t lidar;
    Stamp time;
    double score = 0;
    std::optional<ScanAudit> audit;
    bool is_narrow = false;
    bool robot_stands = false;
    bool is_held_by_fixes = false;
  };

  enum class Use {
    kEmpty,  // It has too few returns, or its view is blocked.
    kNotOnGrid,
    kCorrects,
  };

  // `travelled_m` is the robot's total.
  Use Judge(const Scan& scan, double travelled_m);
  // For a scan that is not fitted to a grid.
  void Hear(std::uint32_t lidar, Stamp time) { lidars[lidar].last_scan = time; }
  // For one whose fit is overruled. What the grid has said so far is forgotten.
  void Overrule(std::uint32_t lidar, Stamp time) {
    lidars[lidar] = {.last_scan = time};
    last_grid_scan = 0;
  }
  // For a reading of landmarks.
  void Count(Verdict verdict, double span_s);

  bool IsLost() const { return contradicted_s >= kFitMonitor.lost_s; }
  bool Confirms(Stamp now) const;
  // Scans on a grid say more than landmarks about whether the pose is right, and where it is.
  bool HasGridScans(Stamp now) const;

  // Each asks about the lidars that have scanned lately and are not set aside.
  bool IsInUse(std::uint32_t lidar, Stamp now) const;
  bool AnyInUse(Stamp now, std::optional<std::uint32_t> except = std::nullopt) const;
  bool AnyOnMap(Stamp now) const;
  double BestUsualScore(Stamp now) const;

  // Whether this lidar's fit is odd enough to look for a better pose. Call Dismiss if there is
  // none.
  bool WantsCheck(std::uint32_t lidar, double travelled_m) const;
  void Dismiss(std::uint32_t lidar, double travelled_m);

  // Forgets all that rested on the pose, or on the clock. Lidars that were set aside stay so.
  void Restart();

  std::vector<Lidar> lidars;
  Stamp last_fix = 0;        // When the map last corrected the pose.
  Stamp last_grid_scan = 0;  // The last with enough returns to fit.
  double contradicted_s = 0;
  double next_check_m = 0;
  double check_spacing_m = kFitMonitor.least_check_spacing_m;

  bool operator==(const FitMonitor&) const = default;
};

}  // namespace rumbo
