#pragma once

#include <optional>
#include <vector>

#include "core/map/placed_scan.h"
#include "core/map/view_consensus.h"

namespace rumbo {

struct StationParams {
  double reach_m = 2.5;  // Within which a station's view is matched.
  // How far the pose on the map may be from that relative to the station.
  double guess_m = 0.06;
  double guess_rad = 0.02;
  // What the estimate gains between scans: a share of the travel, and a variance for each second.
  double travel_share = 0.02;
  double drift_m2_per_s = 1e-7;
  // The least sigmas of the result.
  double least_m = 0.0005;
  double least_rad = 0.0003;
  double memory_s = 4;  // Of a surface's offset.
  double touching_m = 0.15;
  double least_cosine = 0.25;
  int fewest_beams = 25;
};
inline constexpr StationParams kStation;

// The nearest within that reach, or null.
const Station* StationNear(const Map& map, const Pose2& pose, double reach_m);

// Matches a robot's scans to the view of the station that it is near. It learns how far each
// surface of the view seems to be off, follows the robot among the surfaces as they now are, and
// takes the station's frame from those that agree to have stayed.
class StationTracker {
 public:
  void Add(const Map& map, const PlacedScan& placed);

  // As of the last scan. Nothing if there is no such station, or too little of its view is seen.
  std::optional<StationPose> pose() const;

 private:
  void Follow(std::vector<SurfaceOffset> seen, const Matrix3& predicted);

  std::string name_;
  std::vector<SurfaceOffset> offsets_;
  std::optional<Estimate> last_;  // At the last scan.
  double beams_ = 0;
  Pose2 pose_;
  Matrix3 among_ = Matrix3::Zero();  // Of the pose among the surfaces as they now are.
  Matrix3 covariance_ = Matrix3::Zero();
};

}  // namespace rumbo
