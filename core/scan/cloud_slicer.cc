#include "core/scan/cloud_slicer.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace rumbo {
namespace {

constexpr float kRangeMinM = 0.05F;
constexpr float kRangeMaxM = 300;
// Points this close behind the nearest are of its surface. The nearest alone would be short by
// their noise.
constexpr float kSurfaceM = 0.1F;
constexpr float kSurfaceShare = 0.02F;
constexpr std::size_t kTimedSamples = 200;
constexpr double kSteadySpinRad = 0.15;  // The RMS by which a spinning sensor may miss its pace.
constexpr double kSameSeamRad = 0.05;

// The azimuth is `at_rad` at `time_s`. With no rate, that time is the cloud's middle.
struct Spin {
  double time_s = 0;
  double at_rad = 0;
  double rad_per_s = 0;
};

Spin SpinOf(std::span<const CloudPoint> points, const Eigen::Matrix3f& level_from_sensor) {
  std::vector<std::pair<double, double>> samples;  // The time, and the azimuth.
  float first_s = std::numeric_limits<float>::infinity();
  for (const CloudPoint& point : points) first_s = std::min(first_s, point.time_s);
  for (std::size_t i = 0; i < points.size(); i += points.size() / kTimedSamples + 1) {
    const CloudPoint& point = points[i];
    const Eigen::Vector3f at = level_from_sensor * Eigen::Vector3f(point.x, point.y, point.z);
    if (at.allFinite() && at.norm() > kRangeMinM && std::abs(point.time_s) <= 1)
      samples.emplace_back(point.time_s, std::atan2(at.y(), at.x()));
  }
  if (samples.empty()) return {};
  std::ranges::sort(samples);
  Eigen::Vector2d mean = Eigen::Vector2d::Zero();
  Eigen::Matrix2d moments = Eigen::Matrix2d::Zero();
  const auto count = static_cast<double>(samples.size());
  for (double azimuth = samples[0].second; const auto& [time_s, wrapped] : samples) {
    azimuth += WrapAngle(wrapped - azimuth);
    const Eigen::Vector2d sample(time_s, azimuth);
    mean += sample / count;
    moments += sample * sample.transpose() / count;
  }
  moments -= mean * mean.transpose();
  const double rate = moments(0, 0) > 1e-8 ? moments(0, 1) / moments(0, 0) : 0;
  // A sensor that turns several times in a cloud sees each direction throughout.
  const double turns = std::abs(rate) * (samples.back().first - first_s) / (2 * kPi);
  if (std::abs(rate) < 2 * kPi || turns > 1.5 ||
      moments(1, 1) - rate * moments(0, 1) > Square(kSteadySpinRad) || first_s < -1)
    return {mean.x()};
  return {first_s, WrapAngle(mean.y() + rate * (first_s - mean.x())), rate};
}

}  // namespace

Reading CloudSlicer::Slice(Stamp stamp, std::span<const CloudPoint> points,
                           const Eigen::Isometry3d& robot_from_sensor) {
  const Eigen::Matrix3f level_from_sensor =
      (Eigen::AngleAxisd(-Flattened(robot_from_sensor).yaw, Eigen::Vector3d::UnitZ()) *
       robot_from_sensor.linear())
          .cast<float>();
  Spin spin = SpinOf(points, level_from_sensor);
  Scan scan = {.angle_increment_rad = std::copysign(2 * kPi / kBeams, spin.rad_per_s),
               .range_min_m = kRangeMinM,
               .range_max_m = kRangeMaxM};
  if (spin.rad_per_s != 0) {
    if (std::abs(WrapAngle(first_beam_rad_ - spin.at_rad)) > kSameSeamRad)
      first_beam_rad_ = spin.at_rad;
    spin.time_s += WrapAngle(first_beam_rad_ - spin.at_rad) / spin.rad_per_s;
    scan.time_increment_s = scan.angle_increment_rad / spin.rad_per_s;
  }
  scan.angle_min_rad = first_beam_rad_;

  std::vector<float> nearest_m(kBeams, kRangeMaxM);
  hits_.clear();
  const double height_m = robot_from_sensor.translation().z();
  for (const CloudPoint& point : points) {
    const Eigen::Vector3f at = level_from_sensor * Eigen::Vector3f(point.x, point.y, point.z);
    if (!(at.z() + height_m >= band_.min_m && at.z() + height_m <= band_.max_m)) continue;
    const float range_m = at.head<2>().norm();
    if (!(range_m >= kRangeMinM && range_m < kRangeMaxM)) continue;
    const double beams = (std::atan2(at.y(), at.x()) - first_beam_rad_) / scan.angle_increment_rad;
    const int beam = static_cast<int>(std::floor(beams + 2 * kBeams + 0.5)) % kBeams;
    nearest_m[beam] = std::min(nearest_m[beam], range_m);
    hits_.push_back({beam, range_m, point.intensity});
  }
  std::vector<float> counts(kBeams);
  scan.ranges_m.resize(kBeams);
  scan.intensities.resize(kBeams);
  for (const auto& [beam, range_m, intensity] : hits_) {
    if (range_m > nearest_m[beam] * (1 + kSurfaceShare) + kSurfaceM) continue;
    scan.ranges_m[beam] += (range_m - scan.ranges_m[beam]) / ++counts[beam];
    scan.intensities[beam] = std::max(scan.intensities[beam], intensity);
  }
  if (std::ranges::max(scan.intensities) == 0) scan.intensities.clear();
  return {stamp + FromSeconds(spin.time_s), std::move(scan)};
}

}  // namespace rumbo
