#include "core/mapping/front_end.h"

#include <algorithm>
#include <limits>

#include "core/input/defects.h"
#include "core/landmarks/reflector_detector.h"
#include "core/mapping/disputes.h"
#include "core/motion/weighted_travel.h"
#include "core/scan/scan_projector.h"

namespace rumbo::mapping {
namespace {

constexpr FrontEndParams kFrontEnd;
constexpr double kLongestCoastS = 0.3;
constexpr Stamp kNever = std::numeric_limits<Stamp>::max();

// `scale` stretches the spacing of positions, but not that of headings.
bool IsDue(std::optional<Pose2>& last, double spacing_m, const Estimate& now, double scale = 1) {
  if (last) {
    const Twist2 step = Log(Between(*last, now.map_from_robot));
    if (WeightedTravel({step.x / scale, step.y / scale, step.yaw}) < spacing_m) return false;
  }
  last = now.map_from_robot;
  return true;
}

// Far landmarks look the same from places that are further apart.
double SpacingScale(const Sightings& seen) {
  double sum_m = 0;
  for (const Sighting& sighting : seen.sightings) sum_m += sighting.range_m;
  return std::max(1.0,
                  sum_m / std::max(1.0, 1.0 * seen.sightings.size()) / kFrontEnd.near_sighting_m);
}

std::vector<float> OpenBearings(Scan scan, const Lidar& lidar) {
  // With returns and misses swapped, the projector applies the mount and the kept angles.
  const auto middle_m =
      static_cast<float>((std::max<double>(scan.range_min_m, lidar.keep.range_min_m) +
                          std::min<double>(scan.range_max_m, lidar.keep.range_max_m)) /
                         2);
  for (float& range_m : scan.ranges_m)
    range_m = range_m > 0 && range_m < scan.range_max_m ? 0 : middle_m;
  ScanProjector projector(lidar, Kernels::kSimd);
  std::vector<float> bearings;
  for (const Beam& beam : BeamsOf(projector.Project(scan, SweepMotion::Steady({}, 0)), lidar)) {
    const auto bearing = static_cast<float>(std::atan2(beam.direction.y(), beam.direction.x()));
    if (bearings.empty() || std::abs(bearing - bearings.back()) > kFrontEnd.open_spacing_rad)
      bearings.push_back(bearing);
  }
  return bearings;
}

// The filter's pose moves to the wheels' clock once it has learned that the scans are late, and
// whether it does can hang on little. This way back leads to where the promptest lidar took its
// scan.
Pose2 BackToScans(const Estimator& estimator, std::size_t lidars) {
  double delay_s = lidars > 0 ? HUGE_VAL : 0;
  for (Source lidar = 0; lidar < lidars; ++lidar)
    delay_s = std::min(delay_s, estimator.AdjustmentOf(kFirstLidarSource + lidar).delay_s);
  return estimator.predictor.Sweep(0, delay_s).last;
}

}  // namespace

FrontEnd::FrontEnd(const Robot& robot, bool match_scans, OnNotice on_notice)
    : on_notice_(on_notice ? std::move(on_notice) : [](const Notice&) {}),
      filter_(robot.WithoutFixes(), nullptr, std::nullopt,
              {.sources = match_scans ? Sources::kFused : Sources::kOdometry}),
      wheels_(robot.WithoutFixes(), nullptr, std::nullopt, {.sources = Sources::kOdometry}),
      trajectory_{robot, std::vector<Keyframe>(1)} {}

void FrontEnd::Add(Reading reading) {
  // A pose from outside would tear the path apart.
  if (reading.kind() == ReadingKind::kPoseReset) return;
  if (const auto defect = FindDefect(reading, trajectory_.robot)) {
    on_notice_(*defect);
    return;
  }
  const Stamp time = CompletionTime(reading, trajectory_.robot);
  const bool clock_went_back = time < std::exchange(last_added_, time) - kFrontEnd.reordering;
  RunUntil(clock_went_back ? kNever : time - kFrontEnd.reordering);
  const bool is_observation = reading.is_observation();
  waiting_.emplace(std::pair(time, is_observation), std::move(reading));
}

Trajectory FrontEnd::Finish() {
  Flush();
  if (has_wheels_ && trajectory_.has_scans) SettleDisputes(trajectory_);
  return std::move(trajectory_);
}

std::vector<Keyframe> FrontEnd::TakeKeyframes() {
  trajectory_.rows.clear();
  std::vector<Keyframe>& kept = trajectory_.keyframes;
  if (kept.size() == 1) return {};
  std::vector<Keyframe> taken = std::exchange(kept, {kept.back().Blind()});
  kept[0].fixed = taken.back().fixed;
  if (std::exchange(is_first_taken_, true)) taken.erase(taken.begin());
  return taken;
}

void FrontEnd::Flush() { RunUntil(kNever); }

FrontEnd::State FrontEnd::Save() const {
  State state = {LocalizerState(filter_.Save()),
                 LocalizerState(wheels_.Save()),
                 {},
                 trajectory_.keyframes.back()};
  for (const auto& [order, reading] : waiting_) state.waiting.push_back(reading);
  return state;
}

void FrontEnd::Restore(const State& state) {
  filter_.Restore(state.filter.contents());
  wheels_.Restore(state.wheels.contents());
  trajectory_.keyframes = {state.last};
  is_first_taken_ = state.last.stamp != 0;
  for (const Reading& reading : state.waiting) Add(reading);
}

void FrontEnd::RunUntil(Stamp time) {
  while (!waiting_.empty() && waiting_.begin()->first.first <= time)
    Run(waiting_.extract(waiting_.begin()).mapped());
}

void FrontEnd::Run(const Reading& reading) {
  if (reading.kind() == ReadingKind::kFix) {
    KeepFix(reading);
    return;
  }
  has_wheels_ |= reading.role() == ReadingRole::kWheels;
  if (reading.is_motion()) wheels_.Add(reading);
  const std::optional<Notice> notice = filter_.Add(reading);
  if (notice) on_notice_(*notice);
  if (!reading.is_observation() || (notice && notice->dropped())) return;
  const Estimate now = filter_.estimate();
  // A late reading is in the filter, which has moved on from where it was taken.
  if (CompletionTime(reading, trajectory_.robot) != now.stamp) return;

  const auto* scan = std::get_if<Scan>(&reading.data);
  if (scan != nullptr && IsDue(scanned_[scan->lidar], scan_spacing_m_, now)) {
    ScanPoints points = filter_.Deskew(reading);
    KeepScan(*scan, std::move(points), AddKeyframe(now));
  } else if (scan == nullptr && IsDue(sighted_, kFrontEnd.sighting_spacing_m, now,
                                      SpacingScale(std::get<Sightings>(reading.data)))) {
    Keyframe& keyframe = AddKeyframe(now);
    keyframe.fixed = false;
    keyframe.sightings =
        ObservationsOf(std::get<Sightings>(reading.data), trajectory_.robot.sightings);
  }
  std::vector<Trajectory::Row>& rows = trajectory_.rows;
  if (scan != nullptr && !std::exchange(trajectory_.has_scans, true)) rows.clear();
  if ((scan != nullptr) != trajectory_.has_scans ||
      (!rows.empty() && rows.back().stamp == now.stamp))
    return;
  const Pose2 back = BackToScans(filter_.present().estimator, trajectory_.robot.lidars.size());
  rows.push_back({now.stamp, now.map_from_robot * back, trajectory_.keyframes.size() - 1});
}

void FrontEnd::KeepFix(const Reading& reading) {
  const auto& fix = std::get<Fix>(reading.data);
  const Estimate now = filter_.estimate();
  const double ahead_s = ToSeconds(CompletionTime(reading, trajectory_.robot) - now.stamp);
  if (std::abs(ahead_s) <= ToSeconds(LocalizerOptions().late_window) &&
      IsDue(fixed_[fix.sensor], kFrontEnd.fix_spacing_m, now))
    AddKeyframe(now).fix = {fix, Exp(now.velocity * ahead_s)};
}

Keyframe& FrontEnd::AddKeyframe(const Estimate& now) {
  const Keyframe& last = trajectory_.keyframes.back();
  const Estimate wheels = wheels_.estimate();
  const double ahead_s = std::clamp(ToSeconds(now.stamp - wheels.stamp), 0.0, kLongestCoastS);
  Keyframe next = {.stamp = now.stamp,
                   .travelled_m = last.travelled_m +
                                  WeightedTravel(Log(Between(last.reckoned, now.map_from_robot))),
                   .reckoned = now.map_from_robot,
                   .step_covariance = Turned(filter_.TakeStepCovariance(), -last.reckoned.yaw),
                   .by_wheels = wheels.map_from_robot * Exp(wheels.velocity * ahead_s),
                   .wheel_covariance = Turned(wheels_.TakeStepCovariance(), -last.by_wheels.yaw),
                   .fixed = last.fixed};
  return trajectory_.keyframes.emplace_back(std::move(next));
}

void FrontEnd::KeepScan(const Scan& scan, ScanPoints points, Keyframe& keyframe) {
  const Lidar& lidar = trajectory_.robot.lidars[scan.lidar];
  const PooledVector<Beam> beams = BeamsOf(points, lidar);
  keyframe.lidar_index = scan.lidar;
  keyframe.lidar = {points.origin.x, points.origin.y};
  keyframe.returns.reserve(beams.size());
  for (const Beam& beam : beams) {
    keyframe.returns.push_back({beam.end.cast<float>(), static_cast<float>(beam.variance_m2),
                                static_cast<std::uint32_t>(beam.index)});
  }
  keyframe.open_rad = OpenBearings(scan, lidar);
  keyframe.fixed = FixPosition(ExtractSegments(beams));

  keyframe.poles = ExtractReflectors(scan.intensities, lidar, points);
  // With fewer beams, a strip on a thin column looks like a cylinder.
  std::erase_if(keyframe.poles, [&points](const Observation& seen) {
    return seen.width_m && seen.width_m->x() < 1.5 * seen.measured.x() * points.spacing_rad;
  });
  std::ranges::copy(
      pole_filters_[scan.lidar].Filter(BeamsOf(points, lidar), points, keyframe.reckoned),
      std::back_inserter(keyframe.poles));
}

}  // namespace rumbo::mapping
