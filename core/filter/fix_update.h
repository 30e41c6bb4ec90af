#pragma once

#include <array>
#include <optional>

#include "core/filter/update.h"
#include "core/fixes/fix_aligner.h"

namespace rumbo {

struct FixUpdateParams {
  // The error that a sensor's fixes share changes over this travel. A satellite's changes with time
  // and a beacon's with place, so travel counts only up to this speed.
  double shared_length_m = 50;
  double counted_m_per_s = 0.5;
  // A fix whose variance is smaller by this factor shares no error with the earlier ones.
  double finer_by = 4;
  double gate = 16.3;     // Chi-square, 3 degrees of freedom, 99.9%.
  double lifetime_s = 3;  // How long an accepted fix confirms the pose.
};
inline constexpr FixUpdateParams kFixUpdate;

// The EKF's correction from fixes. Each is taken to have the whole of its covariance twice: as
// noise of its own, and as an error that it shares with the ones before.
struct FixUpdate {
  // Nothing if it is outside the gate. `travelled_m` is the robot's total.
  std::optional<Update> Correct(const FixOnMap& fix, Stamp time, double travelled_m,
                                Belief& belief);

  // Whether a fix has lately agreed with the pose.
  bool Holds(Stamp now) const {
    return accepted != 0 && ToSeconds(now - accepted) <= kFixUpdate.lifetime_s;
  }

  Stamp accepted = 0;
  double accepted_at_m = 0;
  double age_m = 0;  // The travel that has counted so far.
  // The age at each sensor's last fix.
  std::array<double, kMaxFixSensors> ages_m = {-1e9, -1e9, -1e9, -1e9};
  std::optional<std::uint32_t> sensor;  // The one whose shared error the belief has.

  // The fixes that were refused since the last accepted one, as long as each agreed with the one
  // before.
  struct Dissent {
    Stamp last = 0;
    double last_at_m = 0;
    Point2 innovation;
    int count = 0;
    double lasted_s = 0;

    bool operator==(const Dissent&) const = default;
  };
  Dissent dissent;
  FixAligner aligner;  // Holds those refused fixes, or all fixes while there is no pose.

  bool operator==(const FixUpdate&) const = default;

 private:
  bool FollowSharedError(const FixOnMap& fix, Belief& belief);
};

}  // namespace rumbo
