#include "core/types/localizer_options.h"

#include "core/base/check_ranges.h"

namespace rumbo {

absl::Status Validate(const LocalizerOptions& options) {
  const IcpOptions& icp = options.icp;
  if (icp.metric == IcpMetric::kPointToPoint && icp.covariance == IcpCovariance::kClosedForm) {
    return absl::InvalidArgumentError(
        "icp.covariance must be hessian, sampled or fixed with the point-to-point metric, for "
        "which the closed form does not hold");
  }
  return CheckRanges(
      "", {{"late_window_s", ToSeconds(options.late_window), 1e-3, 5},
           {"beam_gate", options.beam_gate, 1, 1e4},
           {"icp.fixed_sigma_m", icp.fixed_sigma_m, 1e-5, 10},
           {"icp.fixed_sigma_rad", icp.fixed_sigma_rad, 1e-5, 10},
           {"icp.keyframe_distance_m", icp.keyframe_distance_m, 1e-3, 10},
           {"icp.keyframe_angle_rad", icp.keyframe_angle_rad, 1e-3, 3},
           {"landmarks.association_radius_m", options.landmarks.association_radius_m, 1e-3, 100},
           {"landmarks.fewest_landmarks", 1.0 * options.landmarks.fewest_landmarks, 1, 1000}});
}

}  // namespace rumbo
