#include "tests/support/faults.h"

#include <algorithm>
#include <deque>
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

Source SourceOf(const Reading& reading) {
  if (const auto* scan = std::get_if<Scan>(&reading.data)) return kFirstLidarSource + scan->lidar;
  if (const auto* fix = std::get_if<Fix>(&reading.data)) return kFirstFixSource + fix->sensor;
  if (reading.role() == ReadingRole::kGyro) return kImuSource;
  return reading.role() == ReadingRole::kWheels ? kWheelsSource : kLandmarksSource;
}

// Spoils one sensor's readings, in their order.
class Spoiler {
 public:
  Spoiler(const Mishap& mishap, const Drive& drive) : mishap_(mishap), drive_(drive) {}

  // Returns false if the reading is lost.
  bool Spoil(Reading& reading) {
    since_s_ = ToSeconds(reading.stamp - sim::Simulator::kStart) - mishap_.onset_s;
    holds_ = since_s_ >= 0 && since_s_ < mishap_.duration_s;
    if (auto* encoders = std::get_if<Encoders>(&reading.data)) Spoil(*encoders, reading.stamp);
    past_.push_back(reading);
    if (ToSeconds(reading.stamp - past_.front().stamp) > Size(2, 8)) past_.pop_front();
    if (auto* imu = std::get_if<ImuSample>(&reading.data); imu != nullptr && holds_) Spoil(*imu);
    if (auto* scan = std::get_if<Scan>(&reading.data); scan != nullptr && holds_) Spoil(*scan);
    if (auto* fix = std::get_if<Fix>(&reading.data); fix != nullptr && holds_) Spoil(*fix);
    return !holds_ || SpoilStream(reading);
  }

 private:
  double Size(double least, double most) const { return std::lerp(least, most, mishap_.size); }
  bool Is(Mishap::Kind kind) const { return holds_ && mishap_.kind == kind; }

  bool SpoilStream(Reading& reading) {
    if (Is(kLate)) reading.stamp += FromSeconds(Size(0.04, 0.36));
    if (Is(kOtherClock)) reading.stamp += FromSeconds(Size(0.6, 1.8));
    if (Is(kEarly)) reading.stamp -= FromSeconds(Size(0.04, 0.36));
    // They are stamped as they arrive, several at once.
    if (const double period_s = Size(0.1, 0.5); Is(kInBursts))
      reading.stamp += FromSeconds(0.98 * (period_s - std::fmod(since_s_, period_s)));
    if (Is(kEchoed)) reading.data = past_.front().data;
    if (Is(kFrozen) || Is(kRepeated)) {
      if (count_++ % (Is(kFrozen) ? 1'000'000 : static_cast<int>(Size(2, 4.9))) == 0)
        held_ = reading;
      reading.data = held_.data;
    }
    return !Is(kSilent) && !(Is(kPatchy) && std::fmod(since_s_, Size(1, 4)) > 0.4);
  }

  // The faults that add to a value. `unit` is the largest of them.
  double Offset(double unit) const {
    const double most = mishap_.sign * Size(0.07, 1) * unit;
    if (Is(kDrifting)) return most * std::min(1.0, since_s_ / 15);
    if (Is(kSwaying)) return most / 4 * std::sin(since_s_);
    return Is(kStepped) ? most : 0;
  }

  // The others. A value is seldom over three times `unit`.
  double Distorted(double value, double unit, double most_scale = 2) {
    if (Is(kScaled)) return value * std::pow(most_scale, mishap_.sign * Size(0.15, 1));
    if (Is(kNoisy)) return value + random_.Normal(Size(0.15, 1) * unit);
    if (Is(kSpiky) && random_.Uniform() < Size(0.01, 0.2)) return value + random_.Normal(5 * unit);
    if (const double step = Size(0.2, 1) * unit; Is(kCoarse))
      return step * std::round(value / step);
    if (const double most = Size(1.5, 0.5) * unit; Is(kSaturated))
      return std::clamp(value, -most, most);
    return Is(kReversed) ? -value : value;
  }

  void Spoil(Encoders& encoders, Stamp stamp) {
    const Reading before = std::exchange(true_counts_, Reading{stamp, encoders});
    if (before.stamp == 0 || stamp <= before.stamp) {
      encoders = counts_;
      return;
    }
    const double ticks_per_m_per_s = ToSeconds(stamp - before.stamp) / MetresPerTick(drive_, 0);
    std::array<double, 2> speeds = {};
    for (std::size_t i = 0; i < 2; ++i)
      speeds[i] =
          (encoders.ticks[i] - std::get<Encoders>(before.data).ticks[i]) / ticks_per_m_per_s;
    if (Is(kSwapped)) std::swap(speeds[0], speeds[1]);
    if (Is(kOneStalled)) speeds[0] = 0;
    // Both wheels spin, or one wears.
    speeds[0] += Is(kDrifting) ? Offset(0.25) * speeds[0] : Offset(1);
    speeds[1] += Is(kDrifting) ? 0 : Offset(1);
    for (std::size_t i = 0; i < 2; ++i)
      counts_.ticks[i] += Distorted(speeds[i], 0.4) * ticks_per_m_per_s;
    encoders = counts_;
    for (double& ticks : encoders.ticks) ticks = std::round(ticks);
  }

  void Spoil(ImuSample& imu) {
    imu.gyro_z_rad_per_s = Distorted(imu.gyro_z_rad_per_s, 0.4) + Offset(0.3);
    if (Is(kInDegrees)) imu.gyro_z_rad_per_s *= 180 / kPi;
  }

  void Spoil(Fix& fix) {
    auto& at = std::get<Point2>(fix.position);
    if (!first_fix_) first_fix_ = at;
    at = {first_fix_->x + Distorted(at.x - first_fix_->x, 1.5) + Offset(3),
          first_fix_->y + Distorted(at.y - first_fix_->y, 1.5) + Offset(4)};
  }

  void Spoil(Scan& scan) {
    scan.angle_min_rad += Is(kTurned) ? Size(0.6, kPi) : Offset(0.8);
    if (Is(kReversed)) {
      std::ranges::reverse(scan.ranges_m);
      return;
    }
    for (int i = 0; float& range : scan.ranges_m) {
      const double bearing_rad = WrapAngle(scan.angle_min_rad + i++ * scan.angle_increment_rad);
      range = static_cast<float>(Spoiled(range, bearing_rad, scan.range_max_m));
    }
  }

  double Spoiled(double range_m, double bearing_rad, double reach_m) {
    const double aside_rad = std::abs(bearing_rad);
    if (Is(kCart) && aside_rad > kPi - Size(0.2, 0.7))
      return -0.7 / std::cos(aside_rad) + random_.Normal(0.01);
    if (Is(kNarrowView) && (aside_rad > Size(0.5, 1.2) || range_m > Size(4, 8))) return 0;
    if (Is(kHalfBlind) && mishap_.sign * bearing_rad > 0) return 0;
    if (range_m > 0 && range_m < reach_m)
      return std::abs(Distorted(range_m, Is(kSaturated) ? 3 : 0.3, 1.2));
    return Is(kNoisyReach) ? reach_m + random_.Normal(Size(0.01, 0.08)) : range_m;
  }

  Mishap mishap_;
  Drive drive_;
  Random random_{1};
  double since_s_ = 0;
  bool holds_ = false;
  Reading true_counts_;
  Encoders counts_;
  std::optional<Point2> first_fix_;
  std::deque<Reading> past_;
  Reading held_;
  int count_ = 0;
};

}  // namespace

bool Mishap::Befalls(Kind kind, Source source) {
  if (kind < kInDegrees) return true;
  if (kind == kInDegrees) return source == kImuSource;
  return kind < kTurned ? source == kWheelsSource : IsLidar(source);
}

Recording RecordWith(sim::Scenario scenario, const std::vector<Mishap>& mishaps) {
  sim::World world = scenario.world;
  for (const Mishap& mishap : mishaps) {
    if (mishap.kind == kCarried) {
      const Pose2 to = Interpolate(scenario.route[1], scenario.route[2], mishap.size);
      scenario.changes.push_back({.time_s = mishap.onset_s, .carried_to = to});
    } else if (mishap.kind >= kPallets) {
      world = Changed(world, mishap, scenario.route);
      scenario.changes.push_back({.time_s = mishap.onset_s, .world = world});
    }
  }
  std::ranges::stable_sort(scenario.changes, {}, &sim::Change::time_s);
  Recording recording = Record(scenario);
  for (const Mishap& mishap : mishaps) {
    Spoiler spoiler(mishap, scenario.hardware.drive);
    std::vector<Reading> kept;
    for (Reading& reading : recording.readings) {
      if (SourceOf(reading) != mishap.source || spoiler.Spoil(reading))
        kept.push_back(std::move(reading));
    }
    recording.readings = std::move(kept);
    // As in a log, which is read in the order of its stamps.
    if (mishap.kind != kLate && mishap.kind != kOtherClock && mishap.kind != kInBursts) continue;
    std::ranges::stable_sort(recording.readings, {}, [&scenario](const Reading& reading) {
      return CompletionTime(reading, scenario.hardware.described);
    });
  }
  return recording;
}

}  // namespace rumbo::test
