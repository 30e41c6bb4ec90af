#pragma once

#include <cstdint>
#include <optional>

#include "core/filter/belief.h"
#include "core/filter/grid_corrector.h"
#include "core/filter/landmark_corrector.h"
#include "core/filter/loss_detector.h"
#include "core/filter/predictor.h"
#include "core/filter/scan_odometry.h"
#include "core/search/challenge.h"
#include "core/search/finder.h"

namespace rumbo {

// All that the filter knows at one moment. Copying it allocates nothing, unless it is searching.
struct TrackerState {
  // Puts the robot on the map, and forgets what rested on the old pose.
  void Place(const Pose2& pose, const Covariance3& covariance);

  Stamp time = 0;  // Of the last reading.
  Belief belief;
  Predictor predictor;
  ScanHistory history;
  GridCorrector grid;
  LandmarkCorrector landmarks;
  ScanOdometry icp;
  LossDetector loss;
  std::optional<Challenge> challenge;

  // While there is a finder, the belief only reckons how the robot moves.
  std::optional<Finder> finder;
  bool was_placed = false;  // Which tells LOST from SEARCHING.

  bool off_map = false;  // Whether the grid was of little use for the last scan.
  Stamp map_fix = 0;     // When the map last corrected the pose.
  Stamp last_scan = 0;
  double match_score = 0;
  std::uint32_t epoch = 0;

  bool operator==(const TrackerState&) const = default;
};

inline void TrackerState::Place(const Pose2& pose, const Covariance3& covariance) {
  belief.Reset(Belief::kPose, {pose.x, pose.y, WrapAngle(pose.yaw)}, ToMatrix(covariance));
  history.Forget();
  grid = {};
  landmarks.has_corrected = false;
  icp = {};
  loss = {};
  challenge.reset();
  finder.reset();
  was_placed = true;
  map_fix = 0;
}

}  // namespace rumbo
