#pragma once

#include <optional>
#include <vector>

#include "core/base/boxed.h"
#include "core/monitor/integrity.h"
#include "core/monitor/momentum.h"
#include "core/monitor/motion_test.h"
#include "core/monitor/proposals.h"
#include "core/monitor/pull.h"

namespace rumbo {

struct MonitorParams {
  // A reading from the same spot repeats the last one's errors, so it counts as a fresh view mostly
  // by travel. A fix repeats them for far longer.
  double views_per_s = 1.5;
  double views_per_m = 3;
  double fix_views_per_m = 0.6;
  // Where the pose usually fits this poorly, the map is searched again and again.
  double poor_cost = 0.35;
  // The travel between those searches, and over which a fault of the odometry is forgotten.
  double memory_m = 20;
  // What it adds to that memory that the odometry departs from the momentum, and how much of it
  // excuses a jump in full.
  double upset_share = 0.25;
  double full_excuse = 0.66;
};

inline constexpr MonitorParams kMonitor;

// Decides what to believe. It weighs the present pose against other places, and each source against
// the others. It changes nothing but itself.
struct Monitor {
  // To a place that replaces the present pose.
  struct Jump {
    Place place;
    bool was_measured;  // Whether it is nearby, and a source had corrected the old pose lately.
    double share;       // Of its size, by which the pose becomes less certain.
  };

  struct Verdict {
    std::optional<Jump> jump;
    // From the prediction or the jump's end, if the reading is to correct the pose.
    std::optional<ScanFit> fit;
    double score = 0;
  };

  // Before each reading.
  void FollowOdometry(const Prediction& prediction);
  // `predictor` is at the reading's time.
  Verdict Judge(const Witness& witness, const Prediction& prediction, const Predictor& predictor);
  // For a scan that has too few returns to fit.
  void HearNothing(Source source, Stamp time, bool stands);
  // After a reading has taken the robot from where it was expected to this pose.
  void NoteCorrection(const Prediction& expected, const Pose2& pose);

  // Takes a pose from outside, or with no pose searches for one, first in the hint.
  void Start(bool is_given, const std::optional<Region>& hint = std::nullopt, bool binds = false);
  // Takes the status that another filter gave the pose.
  void Resume(TrackingStatus status, Stamp now);
  void RestartClock();

  // The greatest doubt, unless a source vouches for the pose.
  double Doubt(Stamp now) const { return Worst(&Testimony::doubt, now); }
  bool IsLost(Stamp now) const;
  bool HoldsPose(Stamp now) const { return has_pose && !IsLost(now); }
  bool is_steady() const { return unsteady < 0.5; }
  bool AnyVouches(Stamp now, std::optional<Source> except = std::nullopt) const;
  bool IsOnGrid(Stamp now) const;  // Whether most of some lidar's scan has just fitted the grid.
  // How far the wheels may have slipped since this source's last reading, if only it would tell.
  double SlipSince(Source source, Stamp now) const;
  // How far the pose can be taken as a witness of motion, if an update has left it this covariance
  // in the robot's axes.
  MotionTest::Standing StandingAt(Stamp now, const Matrix3& covariance) const;
  Integrity IntegrityAt(Stamp now, double travelled_m) const;

  const Testimony* Find(Source source) const;
  const Testimony* Reflectors() const;
  Testimony& TestimonyOf(Source source);

  bool has_pose = false;
  bool was_lost = false;  // When it was resumed with no pose.
  Stamp measured = 0;     // When a source last corrected the pose on the map.
  std::vector<Testimony> testimonies;
  Places places;
  Boxed<Search> search;
  double searched_at_m = 0;
  // What the places are as of: the pose, and the end of the odometry's path.
  Reckoning last;
  Pose2 last_by_wheels;
  Vector2 separation = Vector2::Zero();  // Of the furthest place that had weight then.

  // From 0 to 1: how lately the odometry has shown a fault. It excuses a jump as a shock does.
  double unsteady = 0;
  Pull pull;
  Momentum momentum;
  MotionTest motion;

  bool operator==(const Monitor&) const = default;

 private:
  void TryPresent(Hearing& hearing, Testimony& testimony) const;
  Places::Standard StandardOf(const Hearing& hearing) const;
  void FollowPlaces(const Hearing& hearing);
  void ProposePlaces(const Hearing& hearing, Testimony& testimony);
  void SearchMap(const Hearing& hearing);
  const Place* Decide(const Hearing& hearing);
  bool MayRemount(const Place& place, const Hearing& hearing) const;
  Verdict JumpTo(const Place& winner, const Hearing& hearing, Testimony& testimony);
  bool Admits(const Hearing& hearing, Testimony& testimony);
  void NoteMeasured(const Testimony& by, Stamp now);
  Vector2 Separation(const Hearing& hearing) const;

  double Worst(double Testimony::* measure, Stamp now) const;
  double RestWeight(Stamp now) const;
  const Place* Winner(const Reckoning& now) const;
  bool NeedsFreshSearch(const Place& place, const Hearing& hearing) const;
};

}  // namespace rumbo
