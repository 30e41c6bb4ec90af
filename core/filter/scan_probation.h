#pragma once

#include <optional>

#include "core/grid/grid_fitter.h"

namespace rumbo {

struct ScanProbationParams {
  // Probation ends once the scans have agreed with the other sources over this travel and this
  // turn.
  double travel_m = 0.5;
  double turn_rad = 0.5;
  // It begins if recent scans have moved the pose this far against trusted wheels.
  double slip_m = 0.3;
  double slip_rad = 0.35;
  double slip_memory_s = 2;
  // It also begins if a scan contradicts the pose, but would fit there with at most this cost if
  // its lidar were mounted differently.
  double remounted_cost = 0.3;
  double excused_m = 2;        // Within this travel of a slip, another sensor's fault explains it.
  double longest_gap_s = 2.5;  // After a longer gap between fixes, a large correction is normal.
  // A slip of this share of the bound counts even if the wheels have become suspect through it.
  double begun_share = 0.5;
};
inline constexpr ScanProbationParams kScanProbation;

// A lidar may be turned round, upside down, or on another clock. Its scans then fit the map well at
// a wrong pose, and only a drive with a turn reveals that. So if scans overrule the pose in a way
// that such a fault would explain, the new pose is not confirmed until the robot has driven and
// turned.
struct ScanProbation {
  // What the lidar is suspected of. A lidar that is only turned round is revealed without a turn.
  struct Doubt {
    bool of_mount = false;
    bool needs_turn = true;
  };

  void Begin(const Doubt& doubt);
  // Call it when another sensor was found at fault. That explains a recent slip, but not a doubt
  // about the mount.
  void Excuse();

  // Takes a scan's correction of the pose. Returns whether those of late add up to a slip.
  bool NoteShift(const Vector3& shift, double since_fix_s, bool trusts_wheels);

  // One span's motion by the scans, and by the sources that they are held against.
  void Add(const Twist2& others, const Twist2& scans);

  bool runs() const { return owed_m > 0 || owed_rad > 0; }

  Vector3 slip = Vector3::Zero();
  double owed_m = 0;
  double owed_rad = 0;
  double driven_m = 0;  // Since it last began.
  bool doubts_mount = false;

  bool operator==(const ScanProbation&) const = default;
};

// Nothing, unless the scan would fit at `pose` had its lidar been turned round or over.
std::optional<ScanProbation::Doubt> DoubtOfMount(const ScanOnGrid& scan, const Pose2& pose);

}  // namespace rumbo
