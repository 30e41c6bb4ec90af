#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/eval/evaluation.h"
#include "core/map/map.h"
#include "core/scan/point_cloud.h"
#include "core/types/notice.h"
#include "core/types/readings.h"

namespace rumbo::mapping {

struct MapperOptions {
  double resolution_m = 0.05;
  // What ties the graph together besides the filter's odometry. Sightings and poles always do.
  bool match_scans = true;  // ICP in the filter, and loop closures.
  bool wall_lines = true;
};

struct MappingResult {
  // It is in the frame of the fixes that were on a map. Without those, `start` is its origin.
  Map map;
  Pose2 start;  // The log's first pose.
  // A row for each scan, or for each reading of sightings if there are no scans. It is TRACKING
  // where the scans fix the pose by themselves.
  std::vector<TrackPoint> trajectory;
  std::vector<TrackPoint> keyframes;
  std::vector<CloudCell> cloud;
  int loop_closures = 0;
  int wall_lines = 0;
  int fixes = 0;  // That were used.
};

// Builds a map from one drive. A Localizer with no map reckons the path from keyframe to keyframe,
// and a smoother ties the keyframes together through loop closures, landmarks and fixes.
class Mapper {
 public:
  // `robot` has passed `Validate`.
  explicit Mapper(const Robot& robot, const MapperOptions& options = {});
  Mapper(Mapper&& other) noexcept;
  ~Mapper();

  // As Localizer::Add.
  std::optional<Notice> Add(const Reading& reading);

  // Fails if there was neither a scan nor a sighting, or the grid would be too large.
  absl::StatusOr<MappingResult> Finish();

 private:
  class Builder;
  std::unique_ptr<Builder> builder_;
};

}  // namespace rumbo::mapping
