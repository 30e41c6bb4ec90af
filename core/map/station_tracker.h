#pragma once

#include <optional>
#include <vector>

#include "core/map/placed_scan.h"

namespace rumbo {

struct StationParams {
  double reach_m = 2.5;  // Within which a station's view is matched.
  // How far the pose on the map may be from that relative to the station.
  double guess_m = 0.06;
  double guess_rad = 0.02;
  // What the estimate gains between scans: a share of the travel, and a variance for each second.
  double travel_share = 0.02;
  double drift_m2_per_s = 1e-7;
  // The sigma of a surface that has stayed, and the least of the result.
  double surface_m = 0.002;
  double least_m = 0.0007;
  double least_rad = 0.0003;
  double remembered = 0.9;  // Of a surface's offset, from one scan to the next.
  double least_cosine = 0.25;
  int fewest_beams = 25;
};
inline constexpr StationParams kStation;

// The nearest within that reach, or null.
const Station* StationNear(const Map& map, const Pose2& pose, double reach_m);

// Matches a robot's scans to the view of the station that it is near. A surface of the view that
// has moved, even by a centimetre, is told by its beams' all being off alike, and is outvoted.
class StationTracker {
 public:
  void Add(const Map& map, const PlacedScan& placed);

  // As of the last scan. Nothing if there is no such station, or too little of its view is seen.
  std::optional<StationPose> pose() const;

  // The sum of a surface's residuals, and of their weights.
  struct Offset {
    double sum = 0;
    double weight = 0;
  };

 private:
  std::string name_;
  std::vector<Offset> offsets_;
  std::optional<Estimate> last_;  // At the last scan.
  double fit_age_s_ = 0;
  Pose2 pose_;
  Matrix3 covariance_ = Matrix3::Zero();
};

}  // namespace rumbo
