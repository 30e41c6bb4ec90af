#pragma once

#include <optional>

#include "core/grid/scan_audit.h"

namespace rumbo {

// What one reading says of the pose.
enum class Verdict { kAgrees, kUnsure, kContradicts };

// Shares are of a scan's returns.
struct LidarFitParams {
  double least_score = 0.25;  // A scan that fits less corrects nothing.
  // One person can fill a narrow view. With this share cut short, it counts as empty.
  double blocked_share = 0.6;
  // A scan needs no audit if it scores this much, and no further below its usual score than this.
  double clear_score = 0.8;
  double usual_within = 0.08;
  double memory_s = 0.2;  // The time over which the usual audit is averaged.

  // The fit has dropped if the share on walls falls by the first of these. It has also dropped if
  // that share falls by the second, while the share through walls rises by the third.
  double sharp_fall = 0.2;
  double fall = 0.1;
  double more_behind = 0.07;
  // Clutter is ruled out if the share through walls rises by this much. The second value applies
  // after a check.
  double slight_passing = 0.025;
  double clear_passing = 0.12;
  double drop_objects_s = 0.25;  // A drop that lasts this long counts against the pose.
  double drop_check_s = 0.5;     // One that lasts this long starts a relocalization check.
  double longest_passing_m = 4;  // One that lasts over this travel contradicts the pose.
  // A drop gets several checks, because a single scan may be a poor one to search with.
  int checks_per_drop = 2;

  // Three bounds on the share of the mapped returns that are on walls. Below the first, the fit is
  // poor. Below the second, it cannot confirm the pose. Below the third, the lidar sees nothing of
  // the map.
  double poor_on_walls = 0.7;
  double too_few_on_walls = 0.3;
  double blind_on_walls = 0.15;
  // Bounds on the share through walls. Above the first, the fit is poor. Above the second, it is
  // grossly wrong if that share also exceeds the one on walls.
  double poor_behind = 0.12;
  double gross_behind = 0.2;
  double gross_ratio = 1.5;
  // A fit that has been poor for this time starts a relocalization check.
  double poor_check_s = 2.4;
};
inline constexpr LidarFitParams kLidarFit;

// One lidar's record of how its scans fit the grid. It tells three causes of a poor fit apart.
// Clutter only cuts beams short. A changed site lets some beams through walls, gradually, as the
// robot comes near. A wrong pose sends most beams through walls, or leaves almost none on walls, or
// at least makes the fit drop suddenly.
struct LidarFit {
  // A sudden fall in the fit, which has not recovered.
  struct FitDrop {
    ScanAudit before;
    double began_at_m = 0;
    double lasted_s = 0;
    int checks = 0;
    // Whether more beams pass through walls than before the drop. Clutter cannot cause that.
    bool beams_pass_walls = false;
    bool dismissed = false;  // Whether the checks found no better pose.

    bool operator==(const FitDrop&) const = default;
  };

  bool NeedsAudit(double score) const;

  // `travelled_m` is the robot's total.
  Verdict Judge(const ScanAudit& audit, double span_s, double travelled_m);

  // Whether its scans must wait for a check before they correct the pose again.
  bool on_hold() const { return drop && drop->beams_pass_walls && !drop->dismissed; }
  // Whether it speaks against calling the pose TRACKING.
  bool objects() const;
  // `is_due` says that the last check was long enough ago.
  bool WantsCheck(bool is_due) const;
  // After a check that found no better pose. Returns false if it wants another.
  bool Dismiss();

  double usual_score = 0;
  ScanAudit usual = {.on_walls = 1};
  std::optional<FitDrop> drop;
  bool too_few_on_walls = false;  // In the last scan.
  // The time for which the fit was poor, less the time for which it has been good since.
  double poor_s = 0;

  bool operator==(const LidarFit&) const = default;

 private:
  void FollowDrop(const ScanAudit& audit, double span_s, double travelled_m);
};

}  // namespace rumbo
