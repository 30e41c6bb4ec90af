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
  double memory_s = 0.2;  // Of the usual audit.

  // The fit has dropped if the share on walls falls by the first of these, or by the second while
  // that behind walls rises by the third.
  double sharp_fall = 0.2;
  double fall = 0.1;
  double more_behind = 0.07;
  // By how much more must pass walls for clutter to be ruled out: before and after a check.
  double slight_passing = 0.025;
  double clear_passing = 0.12;
  double drop_objects_s = 0.25;  // After this time, such a drop speaks against the pose,
  double drop_check_s = 0.5;     // after this it asks for a check,
  double longest_passing_m = 4;  // and after this travel it contradicts the pose.
  int checks_per_drop = 2;       // One scan may be a bad one to search with.

  // Of the mapped returns, the share on walls below which a fit is poor, too thin to vouch for the
  // pose, and blind.
  double poor_on_walls = 0.7;
  double too_few_on_walls = 0.3;
  double blind_on_walls = 0.15;
  // The share behind walls above which it is poor, and gross if it also outweighs that on walls.
  double poor_behind = 0.12;
  double gross_behind = 0.2;
  double gross_ratio = 1.5;
  double poor_check_s = 2.4;  // A fit that has been poor for so long asks for a check.
};
inline constexpr LidarFitParams kLidarFit;

// One lidar's record of how its scans fit the grid. Clutter only cuts beams short, and a changed
// map lets some through walls as the robot comes by. A wrong pose sends most through walls or
// leaves almost none on them, and where it does neither, it still comes at a stroke.
struct LidarFit {
  // A sudden fall in the fit, which has not recovered.
  struct FitDrop {
    ScanAudit before;
    double began_at_m = 0;
    double lasted_s = 0;
    int checks = 0;
    bool beams_pass_walls = false;  // More than before. Clutter cannot cause that.
    bool dismissed = false;         // Whether the checks found no better pose.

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
  double poor_s = 0;              // Less the time that it has been good since.

  bool operator==(const LidarFit&) const = default;

 private:
  void FollowDrop(const ScanAudit& audit, double span_s, double travelled_m);
};

}  // namespace rumbo
