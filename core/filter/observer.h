#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/filter/tracker_state.h"
#include "core/notice.h"
#include "core/prepared_map.h"
#include "core/scan/scan_projector.h"

namespace rumbo {

// Takes scans and sightings to where they help: to the map while the pose holds, to the finder
// while it does not, and to ICP where the grid cannot serve.
class Observer {
 public:
  // `map` may be null.
  Observer(const Robot& robot, std::shared_ptr<const PreparedMap> map,
           const LocalizerOptions& options);

  // `state.time` is the reading's completion time.
  std::optional<Notice> Observe(const Reading& reading, TrackerState& state);

 private:
  // What one reading has done so far.
  struct Step {
    TrackerState& state;
    ScanOutcome first;  // The first correction that applied, which saw the odometry's error.
    bool match_failed = false;
    std::optional<Pose2> found;
    bool lost = false;

    void Note(const ScanOutcome& outcome);
  };

  void UseScan(const ScanPoints& points, std::uint32_t lidar_index, Step& step) const;
  void UseGrid(const ScanPoints& points, const Lidar& lidar, Step& step) const;
  void UseLandmarks(std::vector<Observation> observations, Step& step) const;

  std::vector<Lidar> lidars_;
  SightingSensor sighting_sensor_;
  std::shared_ptr<const PreparedMap> map_;
  LocalizerOptions options_;
  std::vector<ScanProjector> projectors_;  // One for each lidar.
};

}  // namespace rumbo
