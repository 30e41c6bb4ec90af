#pragma once

#include <optional>

#include "core/grid/scan_audit.h"
#include "core/stamp.h"

namespace rumbo {

// Decides when the readings contradict the pose. Clutter only cuts beams short, and a changed map
// lets some through walls as the robot comes by. A wrong pose sends most through walls or leaves
// almost none on them, and where it does neither, it still comes at a stroke.
struct LossDetector {
  enum class Verdict { kAgrees, kUnsure, kContradicts };

  // Judges one scan. `effort_m` is the robot's total.
  Verdict Judge(const ScanAudit& audit, double effort_m);

  // The same for landmarks. `expected` says that the pose has some within the observations' range.
  static Verdict Judge(int matched, int observed, bool expected);

  // Returns true once the pose is lost. That takes several readings, and some time.
  bool Add(Verdict verdict, Stamp time);

  // Whether the fit is odd enough to look for a better place. Call Dismiss if there is none.
  bool WantsChallenge(double effort_m) const;
  void Dismiss(double effort_m);

  // Whether the pose should not be called TRACKING.
  bool in_doubt() const {
    return thin || strikes >= 2 || (upset && upset->scans >= 2 && upset->leaks);
  }
  // Whether scans are still fit to correct it.
  bool on_hold() const { return upset && upset->leaks && !upset->dismissed; }

  // A sudden fall in the fit, which has not recovered.
  struct Upset {
    ScanAudit before;
    double effort_m = 0;
    int scans = 0;
    int challenges = 0;
    bool leaks = false;  // More beams than before end where none should. Clutter cannot do that.
    bool dismissed = false;

    bool operator==(const Upset&) const = default;
  };

  ScanAudit usual = {.on_walls = 1};
  std::optional<Upset> upset;
  bool thin = false;   // Too little of the last scan was on walls to vouch for the pose.
  int poor_scans = 0;  // Less those that were good since.
  // Challenges to a fit that stays poor are spaced further and further apart.
  double next_challenge_m = 0;
  double challenge_spacing_m = 2;
  double strikes = 0;
  Stamp first_strike = 0;

  bool operator==(const LossDetector&) const = default;
};

}  // namespace rumbo
