#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/filter/tracker_state.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "core/types/notice.h"

namespace rumbo {

// The way of scans, sightings and fixes through the filter. Each is predicted, judged by the
// monitor, and then fused by the estimator. The belief is already at the reading's time.
class Pipeline {
 public:
  // `map` may be null.
  Pipeline(const Robot& robot, std::shared_ptr<const PreparedMap> map,
           const LocalizerOptions& options);

  std::optional<Notice> AddScan(const Scan& scan, TrackerState& state) const;
  void AddSightings(const Sightings& seen, TrackerState& state) const;
  std::optional<Notice> AddFix(const FixOnMap& fix, TrackerState& state) const;

  // The beams' ends in the robot's frame at the filter's time, less those on the robot itself.
  // Valid until this thread's next scan, of any robot.
  ScanPoints& Deskew(const Scan& scan, const TrackerState& state) const;

  bool has_grid() const { return map_ && map_->field; }
  bool has_landmarks() const { return map_ && map_->landmarks; }

 private:
  void AddLandmarks(const std::vector<Observation>& observations, Step& step,
                    TrackerState& state) const;
  bool AddToEarlierScans(std::uint32_t lidar, const ScanPoints& points, Step& step,
                         TrackerState& state) const;

  std::vector<Lidar> lidars_;
  SightingSensor sighting_sensor_;
  std::shared_ptr<const PreparedMap> map_;
  LocalizerOptions options_;
};

}  // namespace rumbo
