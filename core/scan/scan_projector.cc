#include "core/scan/scan_projector.h"

#include <algorithm>
#include <complex>
#include <utility>

#include "core/scan/projection_kernel.h"

namespace rumbo {
namespace {

// Some drivers write no return as their reach plus noise, so the last of the reach is not used.
constexpr double kUsableReach = 0.975;

// The parabola through the first, middle and last beam's value.
Projection::Curve Fit(double first, double middle, double last) {
  return {static_cast<float>(first - 4 * middle + 3 * last),
          static_cast<float>(2 * first - 4 * middle + 2 * last), static_cast<float>(last)};
}

}  // namespace

void ScanProjector::UpdateDirections(const Scan& scan, double turn_rad) {
  const std::size_t size = PaddedSize(scan.ranges_m.size());
  Pose2 mount = scan.mount.value_or(lidar_.robot_from_lidar);
  mount.yaw += turn_rad;
  if (std::exchange(mount_, mount) == mount && size == cos_.size() && size > 0 &&
      scan.angle_min_rad == angle_min_rad_ && scan.angle_increment_rad == angle_increment_rad_) {
    return;
  }
  angle_min_rad_ = scan.angle_min_rad;
  angle_increment_rad_ = scan.angle_increment_rad;
  for (auto* array : {&cos_, &sin_, &points_.x, &points_.y, &points_.range}) array->resize(size);
  points_.spacing_rad = std::abs(angle_increment_rad_);
  const double sense = lidar_.upside_down ? -1 : 1;
  const std::complex<double> turn = std::polar(1.0, sense * angle_increment_rad_);
  std::complex<double> beam = std::polar(1.0, mount_.yaw + sense * angle_min_rad_);
  for (std::size_t i = 0; i < size; ++i, beam *= turn) {
    cos_[i] = static_cast<float>(beam.real());
    sin_[i] = static_cast<float>(beam.imag());
  }
  masked_.clear();
  const double width_rad = lidar_.keep.angle_max_rad - lidar_.keep.angle_min_rad;
  for (std::size_t i = 0; i < size && width_rad < 2 * kPi; ++i) {
    const double angle_rad = angle_min_rad_ + static_cast<double>(i) * angle_increment_rad_;
    const double middle_rad = lidar_.keep.angle_min_rad + width_rad / 2;
    if (std::abs(WrapAngle(angle_rad - middle_rad)) > width_rad / 2) masked_.push_back(i);
  }
}

ScanPoints& ScanProjector::Project(const Scan& scan, const SweepMotion& sweep, double turn_rad) {
  UpdateDirections(scan, turn_rad);
  std::fill(std::ranges::copy(scan.ranges_m, points_.range.begin()).out, points_.range.end(), 0.F);
  for (const std::size_t i : masked_) points_.range[i] = 0;
  const auto& [first, middle, last] = sweep;
  const Point2 origin = {mount_.x, mount_.y};
  points_.origin = last == Pose2{} ? origin : last * origin;
  const Projection projection = {
      .cos = cos_.data(),
      .sin = sin_.data(),
      .mount_x = static_cast<float>(mount_.x),
      .mount_y = static_cast<float>(mount_.y),
      .range_min = static_cast<float>(
          std::max({scan.range_min_m, lidar_.keep.range_min_m, kShortestRangeM})),
      .range_max =
          static_cast<float>(std::min(kUsableReach * scan.range_max_m, lidar_.keep.range_max_m)),
      .s_per_beam = 1 / static_cast<float>(std::max<std::size_t>(scan.ranges_m.size(), 2) - 1),
      .x = Fit(first.x, middle.x, last.x),
      .y = Fit(first.y, middle.y, last.y),
      .yaw = Fit(first.yaw, middle.yaw, last.yaw)};
  (kernels_ == Kernels::kSimd ? ProjectSimd : ProjectScalar)(projection, points_);
  return points_;
}

}  // namespace rumbo
