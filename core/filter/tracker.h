#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/estimate.h"
#include "core/filter/belief.h"
#include "core/filter/grid_corrector.h"
#include "core/filter/landmark_corrector.h"
#include "core/filter/predictor.h"
#include "core/filter/scan_odometry.h"
#include "core/notice.h"
#include "core/prepared_map.h"
#include "core/scan/scan_projector.h"

namespace rumbo {

// All that the filter knows at one moment. Copying it allocates nothing.
struct TrackerState {
  Stamp time = 0;  // Of the last reading.
  Belief belief;
  Predictor predictor;
  ScanHistory history;
  GridCorrector grid;
  LandmarkCorrector landmarks;
  ScanOdometry icp;
  bool off_map = false;  // Whether much of the last scan was of places that the map lacks.
  Stamp map_fix = 0;     // When the map last corrected the pose.
  bool placed = false;   // Whether the pose means anything in the map's frame.
  int misfits = 0;       // Scans in a row that contradicted the map.
  double match_score = 0;
  std::uint32_t epoch = 0;

  bool operator==(const TrackerState&) const = default;
};

// The filter proper: takes sound readings in time order, and keeps no state of its own.
class Tracker {
 public:
  // `map` may be null.
  Tracker(Robot robot, std::shared_ptr<const PreparedMap> map, const LocalizerOptions& options);

  const Robot& robot() const { return robot_; }

  // With no map and no pose given, the robot starts at the origin.
  TrackerState Start(const std::optional<PoseReset>& pose) const;

  // `time` is the reading's completion time.
  std::optional<Notice> Apply(const Reading& reading, Stamp time, TrackerState& state);

  Estimate EstimateOf(const TrackerState& state) const;

  static void SetPose(const PoseReset& reset, TrackerState& state);

  // Keeps the pose but forgets all stamps, after a step of the clock.
  static void RestartClock(TrackerState& state);

 private:
  std::optional<Notice> Observe(const Reading& reading, TrackerState& state);
  ScanOutcome CorrectByScan(const ScanPoints& points, std::uint32_t lidar, TrackerState& state,
                            bool& match_failed) const;
  ScanOutcome CorrectOnGrid(const ScanPoints& points, const Lidar& lidar,
                            TrackerState& state) const;
  ScanOutcome CorrectOnLandmarks(std::vector<Observation> observations, TrackerState& state) const;
  TrackingStatus StatusOf(const TrackerState& state) const;

  Robot robot_;
  std::shared_ptr<const PreparedMap> map_;
  LocalizerOptions options_;
  std::vector<ScanProjector> projectors_;  // One for each lidar.
};

}  // namespace rumbo
