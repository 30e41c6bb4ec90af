#pragma once

#include <optional>

#include "core/grid/grid_fitter.h"

namespace rumbo {

struct ScanProbationParams {
  // It ends once the scans have agreed with the other sources over this travel and this turn.
  double travel_m = 0.5;
  double turn_rad = 0.5;
  // It begins if the scans have moved the pose this far against wheels that are trusted, lately,
  double slip_m = 0.3;
  double slip_rad = 0.35;
  double slip_memory_s = 2;
  // or if a scan that contradicts the pose would fit it at up to this cost, from another mount.
  double remounted_cost = 0.3;
  double excused_m = 2;        // Within this travel of a slip, another sensor's fault explains it.
  double longest_gap_s = 2.5;  // After a longer one between fixes, the position may be off anyway.
  double begun_share =
      0.5;  // From this share on, a slip counts even if it costs the wheels' trust.
};
inline constexpr ScanProbationParams kScanProbation;

// The scans of a lidar that is turned round or over, or on another clock, fit the map well at a
// wrong pose, and only a drive with a turn shows it. So where such a fault would explain why they
// overruled the pose, the new one is not confirmed until then.
struct ScanProbation {
  // What the lidar is suspected of. One that is only turned round shows it with no turn.
  struct Doubt {
    bool of_mount = false;
    bool needs_turn = true;
  };

  void Begin(const Doubt& doubt);
  // A vote has found another sensor at fault, which explains a slip of late, but no mount.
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
