#include "tests/support/faults.h"

#include <algorithm>
#include <utility>

namespace rumbo::test {
namespace {

using enum Mishap::Kind;

sim::World Changed(sim::World world, const Mishap& mishap, const std::vector<Pose2>& route) {
  if (mishap.kind == kPallets) {
    // A row of them along each long side of the route.
    for (const Pose2& corner : {route[0], route[2]}) {
      for (int i = 0; i < 4 + static_cast<int>(10 * mishap.size); ++i)
        world.AddBox(corner * Pose2{-1.35 * i, -1.05, 0}, 1.2, 0.6);
    }
    return world;
  }
  // After the hall's own four walls, each four are a box. Every other one moves along the aisles.
  const Point2 shift = Pose2{0, 0, route[0].yaw} * Point2{std::lerp(0.2, 1, mishap.size), 0};
  for (std::size_t i = 4; i < world.walls.size(); ++i) {
    if (i / 4 % 2 == 0) continue;
    for (Point2* end : {&world.walls[i].from, &world.walls[i].to})
      *end = {end->x + shift.x, end->y + shift.y};
  }
  return world;
}

// Spoils one recording's readings, in their order.
class Spoiler {
 public:
  explicit Spoiler(const Mishap& mishap) : mishap_(mishap) {}

  void Spoil(Reading& reading) {
    const bool has_begun = ToSeconds(reading.stamp - sim::Simulator::kStart) >= mishap_.onset_s;
    if (auto* encoders = std::get_if<Encoders>(&reading.data)) Spoil(*encoders, has_begun);
    if (!has_begun) return;
    if (auto* imu = std::get_if<ImuSample>(&reading.data)) Spoil(*imu);
    if (auto* scan = std::get_if<Scan>(&reading.data)) Spoil(*scan, reading.stamp);
  }

 private:
  double Size(double least, double most) const { return std::lerp(least, most, mishap_.size); }

  void Spoil(Encoders& encoders, bool has_begun) {
    const Encoders before = std::exchange(true_counts_, encoders).value_or(encoders);
    double left = encoders.ticks[0] - before.ticks[0];
    double right = encoders.ticks[1] - before.ticks[1];
    if (has_begun && mishap_.kind == kWheelsSwapped) std::swap(left, right);
    if (has_begun && mishap_.kind == kWheelStalled) left = 0;
    const double sign = has_begun && mishap_.kind == kWheelsReversed ? -1 : 1;
    counts_.ticks[0] += sign * left;
    counts_.ticks[1] += sign * right;
    encoders = counts_;
  }

  void Spoil(ImuSample& imu) const {
    if (mishap_.kind == kGyroInDegrees) imu.gyro_z_rad_per_s *= 180 / kPi;
    if (mishap_.kind == kGyroReversed) imu.gyro_z_rad_per_s *= -1;
    if (mishap_.kind == kGyroStuck) imu.gyro_z_rad_per_s = 0;
  }

  void Spoil(Scan& scan, Stamp& stamp) {
    const Mishap::Kind kind = mishap_.kind;
    if (kind == kLateScans) stamp += FromSeconds(Size(0.04, 0.36));
    if (kind == kLidarClock) stamp += FromSeconds(Size(0.6, 1.8));
    if (kind == kLidarUpsideDown) std::ranges::reverse(scan.ranges_m);
    if (kind == kLidarTurned) scan.angle_min_rad += Size(0.6, kPi);
    if (kind == kRepeatedScans) {
      if (scans_++ % static_cast<int>(Size(2, 4.9)) == 0) sweep_ = scan.ranges_m;
      scan.ranges_m = sweep_;
    }
    for (int i = 0; float& range : scan.ranges_m)
      range = Spoiled(range, scan.angle_min_rad + i++ * scan.angle_increment_rad, scan.range_max_m);
  }

  float Spoiled(float range_m, double bearing_rad, double reach_m) {
    const double aside_rad = std::abs(WrapAngle(bearing_rad));
    if (mishap_.kind == kCart && aside_rad > kPi - Size(0.2, 0.7))
      return static_cast<float>(-0.7 / std::cos(aside_rad) + random_.Normal(0.01));
    if (mishap_.kind == kNarrowView && (aside_rad > Size(0.5, 1.2) || range_m > Size(4, 8)))
      return 0;
    if (mishap_.kind == kNoisyReach && !(range_m > 0 && range_m < reach_m))
      return static_cast<float>(reach_m + random_.Normal(Size(0.01, 0.08)));
    return range_m;
  }

  Mishap mishap_;
  Random random_{1};
  std::optional<Encoders> true_counts_;
  Encoders counts_;
  int scans_ = 0;
  std::vector<float> sweep_;
};

}  // namespace

Recording RecordWith(sim::Scenario scenario, const std::vector<Mishap>& mishaps) {
  sim::World world = scenario.world;
  for (const Mishap& mishap : mishaps) {
    if (mishap.kind != kPallets && mishap.kind != kMovedShelves) continue;
    world = Changed(world, mishap, scenario.route);
    scenario.changes.push_back({.time_s = mishap.onset_s, .world = world});
  }
  std::ranges::stable_sort(scenario.changes, {}, &sim::Change::time_s);
  Recording recording = Record(scenario);
  for (const Mishap& mishap : mishaps) {
    Spoiler spoiler(mishap);
    for (Reading& reading : recording.readings) spoiler.Spoil(reading);
    // As in a log, which is read in the order of its stamps.
    if (mishap.kind != kLateScans && mishap.kind != kLidarClock) continue;
    std::ranges::stable_sort(recording.readings, {}, [&scenario](const Reading& reading) {
      return CompletionTime(reading, scenario.hardware.described);
    });
  }
  return recording;
}

Claims ClaimsOf(Localizer localizer, const Recording& recording, Stamp from) {
  Claims claims;
  for (const Reading& reading : recording.readings) {
    const auto notice = localizer.Add(reading);
    if (notice && notice->reason == NoticeReason::kDiagnosis)
      claims.noticed.emplace_back(notice->detail);
    const Estimate estimate = localizer.estimate();
    if (estimate.stamp <= from || estimate.stamp > recording.truth.back().stamp) continue;
    const double span_s =
        std::min(ToSeconds(estimate.stamp - std::exchange(from, estimate.stamp)), 0.1);
    claims.total_s += span_s;
    if (estimate.status != TrackingStatus::kTracking) continue;
    claims.tracking_s += span_s;
    const Pose2 error = Between(recording.TruthAt(estimate.stamp), estimate.map_from_robot);
    if (Norm(error.x, error.y) > 0.5 || std::abs(WrapAngle(error.yaw)) > kPi / 9)
      claims.wrong_s += span_s;
  }
  for (const Diagnosis& diagnosis : localizer.diagnoses())
    claims.diagnosed +=
        (claims.diagnosed.empty() ? "" : ", ") + diagnosis.sensor + " " + diagnosis.fault;
  return claims;
}

}  // namespace rumbo::test
