#pragma once

#include <optional>
#include <vector>

#include "core/estimator/estimator.h"
#include "core/grid/scan_misfit.h"
#include "core/map/prepared_map.h"
#include "core/monitor/monitor.h"
#include "core/scan/range_noise.h"

// The stages of a scan that are neither the monitor's nor the estimator's alone.
namespace rumbo {

// Takes the reflectors' and the poles' beams out of `points`. Beside a grid, that is only the poles
// near a landmark, and landmarks with no radius are taken to be tags that a lidar cannot see.
std::vector<Observation> TakeLandmarks(const PreparedMap& map, const LandmarkOptions& options,
                                       const Scan& scan, const Lidar& lidar,
                                       const std::optional<Pose2>& pose, ScanPoints& points);

// Corrects the belief by a fit that the monitor has admitted, and learns the lidar's noise and how
// deep in the walls its beams end.
Update FuseGrid(const PreparedMap& map, const ScanOnGrid& scan, const ScanFit& fit,
                const Testimony& testimony, const Monitor& monitor, RangeNoise& noise,
                Estimator& estimator);

// Three reflectors or more that agree on another pose first make the present one that uncertain.
Update FuseLandmarks(const LandmarkFit& fit, bool of_reflectors, Estimator& estimator);

Update FuseFix(const FixOnMap& fix, Estimator& estimator);

// What scan matching is to do for a lidar.
enum class Matching {
  kNeedless,  // The grid holds the pose, so earlier scans can be forgotten.
  kLeftOut,   // The lidar is at fault.
  kHelps,     // Where wheels that show no fault are the better guide to a jump.
  kLeads,
};
Matching MatchingFor(const Testimony& testimony, const Monitor& monitor, bool has_grid,
                     bool is_narrow, const Predictor& predictor, const Prediction& prediction);

// Those that have had no part in a fit to the grid at this pose.
PooledVector<Beam> BeamsOffTheMap(const PreparedMap& map, const Pose2& pose,
                                  const PooledVector<Beam>& beams);

}  // namespace rumbo
