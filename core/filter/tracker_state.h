#pragma once

#include <cstdint>
#include <optional>

#include "core/base/boxed.h"
#include "core/filter/adaptive_process_noise.h"
#include "core/filter/agreement.h"
#include "core/filter/belief.h"
#include "core/filter/fit_monitor.h"
#include "core/filter/fix_update.h"
#include "core/filter/grid_update.h"
#include "core/filter/landmark_update.h"
#include "core/filter/mode.h"
#include "core/filter/odometry_check.h"
#include "core/filter/predictor.h"
#include "core/filter/shadow_odometry.h"
#include "core/filter/time_offsets.h"
#include "core/scan/range_noise.h"
#include "core/scan/repeat_filter.h"
#include "core/scan/self_mask.h"
#include "core/search/global_localizer.h"
#include "core/search/relocalization_check.h"

namespace rumbo {

// All that the filter knows at one moment. Assigning it allocates nothing, unless it is searching.
struct TrackerState {
  // The one way to change the mode. It starts and ends the search and the check that go with it.
  void On(Event event);

  // Puts the robot at a pose for the reason given, and forgets what rested on the old one.
  void Place(Event event, const Pose2& pose, const Covariance3& covariance);

  // After a correction that was no motion: moves the poses that motion is measured from with it.
  void CarryEarlierPoses(const Pose2& before);

  // Compares the sources' motions if that is due, and sets aside one that contradicts the others.
  // `by_scans` is where a scan has just put the robot, if one has.
  void CompareSources(const std::optional<Pose2>& by_scans);

  // Forgets what was learned of the map, and not of the robot. The robot is to be placed next.
  void ForgetMap();

  // Keeps the pose but forgets all stamps, after a step of the clock.
  void RestartClock();

  Estimate estimate() const;

  Stamp time = 0;  // Of the last reading.
  Mode mode = Mode::kDeadReckoning;
  Boxed<GlobalLocalizer> search;  // While there is one, the belief only reckons motion.
  Boxed<RelocalizationCheck> check;

  Belief belief;
  Predictor predictor;
  AdaptiveProcessNoise process_noise;
  OdometryCheck odometry_check;
  TimeOffsets time_offsets;
  Agreement agreement;
  std::uint32_t compared_lidar = 0;  // The one that last gave the scans' motion.
  // One for each lidar.
  std::vector<SelfMask> masks;
  std::vector<RepeatFilter> repeats;
  std::vector<RangeNoise> range_noises;
  FitMonitor monitor;
  GridUpdate grid;
  LandmarkUpdate landmarks;
  FixUpdate fixes;
  bool frame_is_arbitrary = false;  // With no map, no start and no fix so far.
  ScanOdometry icp;
  ShadowOdometry shadow;  // Only while the lidar is set aside.

  // At the last scan or sightings.
  Stamp observed = 0;
  double observed_at_m = 0;
  Stamp last_sightings = 0;
  double match_score = 0;
  std::uint32_t epoch = 0;

  bool operator==(const TrackerState&) const = default;
};

// An uncertain heading swings the position along an arc, which bends out of the linear ellipse.
// This adds what that gives the position's covariance, or with a `sign` of -1 takes it out again.
Covariance3 WithCurvature(Covariance3 covariance, double sign = 1);

}  // namespace rumbo
