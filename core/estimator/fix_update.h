#pragma once

#include <array>
#include <optional>

#include "core/estimator/update.h"
#include "core/fixes/fix_on_map.h"

namespace rumbo {

struct FixUpdateParams {
  // The error that a sensor's fixes share changes over this travel. A satellite's changes with time
  // and a beacon's with place, so travel counts only up to this speed.
  double shared_length_m = 50;
  double counted_m_per_s = 0.5;
  // A fix whose variance is smaller by this factor shares no error with the earlier ones.
  double finer_by = 4;
};
inline constexpr FixUpdateParams kFixUpdate;

// The EKF's correction from fixes. Each is taken to have the whole of its covariance twice: as
// noise of its own, and as an error that it shares with the ones before.
struct FixUpdate {
  // `travelled_m` is the robot's total. The update is in terms of the robot's pose.
  Update Correct(const FixOnMap& fix, Stamp time, double travelled_m, Belief& belief);

  Stamp accepted = 0;
  double accepted_at_m = 0;
  double age_m = 0;  // The travel that has counted so far.
  // The age at each sensor's last fix.
  std::array<double, kMaxFixSensors> ages_m = {-1e9, -1e9, -1e9, -1e9};
  std::optional<std::uint32_t> sensor;  // The one whose shared error the belief has.

  bool operator==(const FixUpdate&) const = default;

 private:
  bool FollowSharedError(const FixOnMap& fix, Belief& belief);
};

}  // namespace rumbo
