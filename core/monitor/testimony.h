#pragma once

#include "core/base/stamp.h"
#include "core/estimator/span.h"
#include "core/geometry/matrices.h"
#include "core/monitor/odds.h"
#include "core/motion/wheel_odometry.h"
#include "core/scan/misfit.h"
#include "core/types/source.h"

namespace rumbo {

struct TestimonyParams {
  double least_score = 0.25;  // A reading that fits less corrects nothing.

  // A reading that scores this much, and as well as usual, is checked only after the time
  // `usual_s`, or so much travel times the share that does not fit. Following its beams takes
  // longer than fitting them.
  double clear_score = 0.7;
  double check_m = 0.2;
  // Doubt grows at this rate while a reading's cost is over this multiple of the usual one. The
  // floor is added to both costs.
  double doubt_per_s = 45;
  double tolerated = 1.8;
  double floor = 0.12;
  // The usual cost follows a better fit over the first time, and a worse one over the second, up to
  // this limit.
  double usual_s = 4;
  double worse_s = 15;
  double most_usual = 0.5;
  // No site has changed so much that this share of the telling returns contradicts the pose.
  double gross = 0.6;
  double unfit_s = 2;         // The time after which a source that does not fit is left out.
  double full_telling = 0.4;  // A reading in which a smaller share tests the pose counts less.
  // A fall of the score by this share within a moment is no shock, and by three times it a full
  // one. A shock fades over this travel. A pose that is new starts with one.
  double calm_share = 0.07;
  double shock_m = 1.5;
  double first_shock = 0.8;
  double site_m = 100;      // The travel over which a site's best fit is forgotten.
  int most_readings = 500;  // Over which the jitter is remembered.
};

inline constexpr TestimonyParams kTestimony;

inline bool IsRecent(Stamp then, Stamp now) { return then != 0 && now - then <= kSensorTimeout; }

// When one source's readings come.
struct Cadence {
  // Returns by how much the reading came later than its turn, if that is unusual for this source.
  // Only so can a delay grow at once.
  double Hear(Stamp time);
  // The time that a reading usually stands for.
  double span_s() const { return period_s > 0 ? std::min(period_s, kMomentS) : kMomentS; }

  Stamp heard = 0;
  double heard_at_m = 0;  // The robot's travel then.
  double pause_s = 0;     // Before the last.
  double period_s = 0;
  double jitter_s = 0;  // The most by which the time between two has lately departed from that.
  double burst_s = 0;   // The longest pause that a burst of them has lately followed.
  int readings = 0;

  bool operator==(const Cadence&) const = default;
};

// What one source's readings have said of the present pose.
struct Testimony {
  bool IsLive(Stamp now) const { return IsRecent(cadence.heard, now); }
  // Whether it holds the pose against the other sources.
  bool Vouches(Stamp now) const { return (vouches && IsLive(now)) || Outvotes(now); }
  bool Outvotes(Stamp now) const {
    return outvoted != 0 && now - outvoted <= 2 * kSensorTimeout && !wants_search();
  }
  bool is_left_out() const { return is_unfit || is_odd; }
  bool wants_search() const { return doubt > kOdds.decisive; }
  // A search costs as much as thousands of readings, and most mild doubts pass by themselves. It
  // can only find a place for returns that do not fit here, so it waits the longer the fewer those
  // are.
  bool needs_search() const { return doubts() || (wants_search() && urge > 1); }
  // Whether the robot may as well be at a place that has not been searched for yet.
  bool doubts() const { return doubt > kOdds.lost - kOdds.decisive; }
  // The share of a view that its reading counts for. What a pose that is not in doubt cannot test
  // says nothing for any other place either.
  double telling() const {
    return doubts() ? 1 : std::min(1.0, misfit.telling() / kTestimony.full_telling);
  }
  // By how much it fits worse than it has on this site.
  double fall() const {
    return best_score - std::min(usual_score, last_score) + kLikelihood.against * misfit.against;
  }
  bool FitsAsUsual(double cost) const { return cost < usual_cost + kTestimony.floor; }

  void NoteScore(double score, double span_s, double travel_m);
  bool NeedsCheck(double score, Stamp time, double travelled_m) const;
  // Page's CUSUM for a sudden rise in the cost. A site changes gradually along the way, so such a
  // rise speaks for the robot being elsewhere.
  void Weigh(const Misfit& found, Stamp time, double travelled_m);
  // After the map was searched for such a place: the way that the pose fits now is usual.
  void Accept();
  // A source is left out once it has not fitted for a while in which another did. It is used again
  // once it has fitted for as long.
  void NoteFit(bool fits, bool another_vouches, double span_s);
  // After a reading has corrected the pose by `shift`, in the robot's axes.
  void NoteUse(double score, const Vector3& shift, double span_s, double travel_m);
  // After the pose has jumped to a place with this cost. If that is far, all that rested on the old
  // one is forgotten.
  void NoteJump(double cost, bool is_far);
  void Restart();

  Source source = 0;
  Cadence cadence;

  Stamp checked = 0;
  double checked_at_m = 0;
  Misfit misfit;  // At that check.
  // Over the last moment, the last second, and at best on this site.
  double last_score = 0;
  double usual_score = 0;
  double best_score = 0;
  double usual_cost = 0;
  // How suddenly the fit has fallen, from 0 to 1. It fades only while the robot drives and fits
  // well.
  double shock = kTestimony.first_shock;
  double doubt = 0;  // What it takes off the prior against the robot being elsewhere.
  double urge =
      0;  // Its excess over a decisive one, times the share that has not fitted, over time.

  bool is_used = false;  // Whether its last reading corrected the pose,
  bool vouches = false;  // and was precise.
  Stamp outvoted = 0;    // When reflectors last held the pose.
  bool tells_heading = true;
  double unfit_s = 0;
  bool is_unfit = false;
  bool is_odd = false;  // Whether its motion contradicts both the wheels and the gyro.

  // By how much its readings have lately differed from the prediction, in the robot's axes.
  Vector3 residual = Vector3::Zero();
  // How far its last two readings were from the pose, if they did not fit and are not redundant.
  Vector2 dissent = Vector2::Zero();
  Vector2 dissent_before = Vector2::Zero();

  bool operator==(const Testimony&) const = default;
};

}  // namespace rumbo
