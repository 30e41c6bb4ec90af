#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/filter/observation_step.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "core/types/notice.h"

namespace rumbo {

// The way of scans and sightings through the filter. The belief is already at the reading's time.
class Pipeline {
 public:
  // `map` may be null.
  Pipeline(const Robot& robot, std::shared_ptr<const PreparedMap> map,
           const LocalizerOptions& options);

  std::optional<Notice> AddScan(const Scan& scan, TrackerState& state);
  void AddSightings(const Sightings& seen, TrackerState& state) const;

  // The beams' ends in the robot's frame at `state.time`, less those on the robot itself. Valid
  // until this thread's next scan, of any robot.
  ScanPoints& Deskew(const Scan& scan, const TrackerState& state);

  bool has_grid() const { return map_ && map_->field; }
  bool has_landmarks() const { return map_ && map_->landmarks; }

 private:
  struct AuditedFit : MultiStartFit {
    std::optional<ScanAudit> audit;  // Nothing if the scan has too few returns to fit.
  };

  bool has_reflectors() const { return has_landmarks() && map_->landmarks->has_reflectors(); }

  void LearnMask(const Scan& scan, TrackerState& state) const;
  void FollowInShadow(const Scan& scan, TrackerState& state);
  ScanPoints& Project(const Scan& scan, const SweepMotion& sweep, const TrackerState& state);
  std::vector<Observation> TakePoles(std::uint32_t lidar, const TrackerState& state,
                                     ScanPoints& points) const;
  ScanOnGrid OnGrid(std::uint32_t lidar, const ScanPoints& points) const;
  AuditedFit Fit(std::uint32_t lidar, const ScanPoints& points, const TrackerState& state,
                 const FitPrior::Alternatives& alternatives) const;
  FitMonitor::Use Judge(std::uint32_t lidar, const ScanPoints& points, const AuditedFit& fit,
                        const ObservationStep& step) const;
  void SuspectMount(std::uint32_t lidar, const ScanPoints& points, TrackerState& state) const;
  void Correct(std::uint32_t lidar, const ScanPoints& points, const AuditedFit& fit,
               ObservationStep& step) const;
  void Search(std::uint32_t lidar, const ScanPoints& points,
              const std::vector<Observation>& reflectors, ObservationStep& step) const;
  void Verify(std::uint32_t lidar, const ScanPoints& points, const ScanAudit& audit,
              ObservationStep& step) const;
  bool MatchToEarlierScans(std::uint32_t lidar, const ScanPoints& points,
                           ObservationStep& step) const;
  void UseLandmarks(std::vector<Observation> observations, ObservationStep& step) const;

  std::vector<Lidar> lidars_;
  SightingSensor sighting_sensor_;
  std::shared_ptr<const PreparedMap> map_;
  LocalizerOptions options_;
};

}  // namespace rumbo
