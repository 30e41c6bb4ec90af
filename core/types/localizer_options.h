#pragma once

#include <array>

#include "absl/status/status.h"
#include "core/base/simd.h"
#include "core/base/stamp.h"

// Choices for experiments and odd cases. The defaults suit every robot that has been tried.
// Each enum's names are those of the command line, in the order of its values.
namespace rumbo {

// Which sensors move the pose.
enum class Sources {
  kFused,
  kOdometry,  // Wheels and gyro. Scans and sightings are ignored.
  kIcp,       // Scans and sightings. Wheels and gyro are ignored.
};
inline constexpr std::array kSourcesNames = {"fused", "odometry", "icp"};

enum class IcpMetric { kPointToLine, kPointToPoint };
inline constexpr std::array kIcpMetricNames = {"point-to-line", "point-to-point"};

enum class IcpCovariance { kClosedForm, kHessian, kSampled, kFixed };
inline constexpr std::array kIcpCovarianceNames = {"closed-form", "hessian", "sampled", "fixed"};

struct IcpOptions {
  IcpMetric metric = IcpMetric::kPointToLine;
  IcpCovariance covariance = IcpCovariance::kClosedForm;
  // For the fixed covariance.
  double fixed_sigma_m = 0.01;
  double fixed_sigma_rad = 0.005;
  // A scan becomes a keyframe this far from the last one.
  double keyframe_distance_m = 0.45;
  double keyframe_angle_rad = 0.6;

  bool operator==(const IcpOptions&) const = default;
};

// How a scan is compared with a grid.
enum class GridModel { kDistanceField, kBeam };
inline constexpr std::array kGridModelNames = {"distance-field", "beam"};

struct LandmarkOptions {
  // How far from a landmark a sighting with no id may fall, and still be taken for it.
  double association_radius_m = 1;
  // A reading that matches fewer landmarks corrects nothing.
  int fewest_landmarks = 1;
  // Landmarks are matched and counted, but never correct the pose.
  bool prediction_only = false;

  bool operator==(const LandmarkOptions&) const = default;
};

struct LocalizerOptions {
  // How far behind the newest reading another may be, and still be put in its place.
  Stamp late_window = 500 * kMillisecond;
  Sources sources = Sources::kFused;
  IcpOptions icp;
  GridModel grid_model = GridModel::kDistanceField;
  LandmarkOptions landmarks;
  Kernels kernels = Kernels::kSimd;
  // The beam model ignores a beam whose squared innovation is over so many variances.
  double beam_gate = 10.83;  // Chi-square, 1 degree of freedom, 99.9%.

  bool operator==(const LocalizerOptions&) const = default;
};

// An error starts with the field's name in the API.
absl::Status Validate(const LocalizerOptions& options);

}  // namespace rumbo
