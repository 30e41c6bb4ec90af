#include "core/filter/filter.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "core/base/prefetch.h"
#include "core/diagnosis/diagnose.h"
#include "core/input/defects.h"
#include "core/map/map_frames.h"

namespace rumbo {
namespace {

Symptoms SymptomsOf(const TrackerState& state, const SensorWatch& watch) {
  return {state.estimator, state.monitor, state.sensors, watch};
}

Timeline StartTimeline(Tracker tracker, const std::optional<PoseReset>& start, Stamp window) {
  const TrackerState state = tracker.Start(start);
  return {std::move(tracker), state, window};
}

}  // namespace

Filter::Filter(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
               const std::optional<PoseReset>& start, const LocalizerOptions& options)
    : timeline_(StartTimeline(Tracker(robot, map, options), start, options.late_window)),
      sensors_(SensorWatch::For(robot, map && map->field && !map->landmarks)),
      map_(map),
      options_(options) {}

FilterState Filter::Save() const {
  return {timeline_.oldest(), timeline_.readings(), clock_, sensors_, reported_};
}

void Filter::Restore(const FilterState& state) {
  const Robot& robot = timeline_.tracker().robot();
  timeline_.Restart(timeline_.tracker().Adopt(state.tracker));
  for (const Reading& reading : state.readings) {
    if (!FindDefect(reading, robot)) timeline_.Insert(reading, CompletionTime(reading, robot));
  }
  clock_ = state.clock;
  sensors_ = state.sensors;
  reported_ = state.reported;
}

void Filter::ResumeFrom(const Estimate& estimate, const LearnedCalibration& learned) {
  if (FindDefect(PoseReset{estimate.map_from_robot}) ||
      FindDefect(PoseReset{estimate.odom_from_robot}))
    return;
  TrackerState state = present();
  Predictor& predictor = state.estimator.predictor;
  Belief& belief = state.estimator.belief;
  state.time = std::max(state.time, estimate.stamp);
  predictor.CoastTo(state.time, belief);
  predictor.odom_from_robot = estimate.odom_from_robot;
  if (!FindDefect({1, OdometryVelocity{estimate.velocity}}, timeline_.tracker().robot()))
    predictor.velocity.value = predictor.wheel_velocity.value = estimate.velocity;

  const Pose2& pose = estimate.map_from_robot;
  belief.mean.segment<3>(Belief::kPose) << pose.x, pose.y, pose.yaw;
  state.estimator.icp = {};
  state.estimator.Adopt(learned);
  state.estimator.grid = {.shared_error = state.estimator.grid.shared_error};
  if (HasPose(estimate.status)) {
    if (!state.monitor.HoldsPose(state.time)) state.Place(pose, ToMatrix(kAnywhere));
    belief.Rescale<3>(Belief::kPose, ToMatrix(WithCurvature(estimate.covariance, -1)));
  }
  state.monitor.Resume(estimate.status, state.time);
  state.match_score = estimate.match_score;
  state.epoch = estimate.epoch;
  reported_.revoked_epochs = 0;
  timeline_.Restart(timeline_.tracker().Adopt(state));
}

void Filter::CarryOn(const Estimate& last) {
  Estimate next = estimate();
  next.odom_from_robot = last.odom_from_robot;
  next.epoch = last.epoch + 1;
  ResumeFrom(next, {});
}

void Filter::NoteStateUnreadable() {
  reported_.owes_state_notice = true;
  ++reported_.revoked_epochs;
}

std::optional<Notice> Filter::Add(const Reading& reading) {
  static thread_local const void* last_used = nullptr;
  if (std::exchange(last_used, this) != this) {
    Prefetch(*this);
    timeline_.Prefetch();
  }
  const Robot& robot = timeline_.tracker().robot();
  if (const auto defect = FindDefect(reading, robot)) return defect;
  if (const auto* reset = std::get_if<PoseReset>(&reading.data);
      reset != nullptr && !Resolved(*reset, map_ ? &map_->map : nullptr).ok())
    return Notice{NoticeReason::kBadValue, "pose_reset.station is not on the map"};

  const Stamp time = CompletionTime(reading, robot);
  switch (clock_.Judge(reading, time, present().time, options_.late_window)) {
    case ClockGuard::Verdict::kInTime: {
      const std::optional<Notice> notice = Insert(reading, time);
      sensors_.Hear(reading, time);
      return notice ? notice : OwedNotice();
    }
    case ClockGuard::Verdict::kTooLate:
      sensors_.HearStray(reading, time, present().time);
      return Notice{NoticeReason::kTooLate, "stamp_ns is older than the late window allows"};
    case ClockGuard::Verdict::kTooEarly:
      sensors_.HearStray(reading, time, present().time);
      return Notice{NoticeReason::kTooEarly, "stamp_ns is over 10 s ahead of the other readings"};
    case ClockGuard::Verdict::kClockJumped:
      break;
  }
  TrackerState state = present();
  state.RestartClock();
  sensors_.RestartClock();
  timeline_.Restart(state);
  Insert(reading, time);
  return Notice{NoticeReason::kClockJumped, "the clock stepped; the pose is kept, in a new epoch"};
}

// A scan that is run again may no longer jump, or jump elsewhere. The epoch never falls, and rises
// then.
std::optional<Notice> Filter::Insert(const Reading& reading, Stamp time) {
  const Estimator& now = present().estimator;
  const std::uint32_t epoch = present().epoch;
  const bool was_corrected = now.corrected != 0 && present().monitor.has_pose;
  const Pose2 pose = now.belief.pose();
  const double travelled_m = now.predictor.travelled_m;
  const std::optional<Notice> notice = timeline_.Insert(reading, time);
  if (present().epoch > epoch) return notice;
  const Estimator& next = present().estimator;
  const bool has_jumped = was_corrected &&
                          Distance(pose, next.belief.pose()) >
                              kEpochM + std::abs(next.predictor.travelled_m - travelled_m) &&
                          present().monitor.HoldsPose(time);
  reported_.revoked_epochs += epoch - present().epoch + (has_jumped ? 1 : 0);
  return notice;
}

std::optional<Notice> Filter::OwedNotice() {
  if (std::exchange(reported_.owes_state_notice, false)) {
    return Notice{NoticeReason::kStateUnreadable,
                  "the filter's saved state could not be read; going on from its last pose and "
                  "calibration, in a new epoch"};
  }
  // Each reading reports at most one new fault. A fault that has ended is reported again if it
  // returns.
  std::optional<Notice> notice;
  decltype(reported_.faults) told = {};
  ForEachFinding(SymptomsOf(present(), sensors_), [&](const Finding& finding) {
    const std::uint32_t bit = 1U << static_cast<std::uint32_t>(finding.fault);
    // That the wheels or the gyro disagree is no news once their mistake has been named.
    const bool is_vague = finding.fault == Fault::kDisagrees && finding.sensor < kFirstLidarSource;
    const bool is_new = (reported_.faults[finding.sensor] & (is_vague ? ~0U : bit)) == 0;
    if (is_new && notice) return;
    if (is_new) notice = {NoticeReason::kDiagnosis, TextOf(finding)};
    told[finding.sensor] |= bit;
  });
  reported_.faults = told;
  if (notice) return notice;
  return sensors_.Check(present().time);
}

void Filter::SetPose(const PoseReset& pose) {
  TrackerState state = present();
  timeline_.tracker().SetPose(pose, state);
  timeline_.Restart(state);
}

void Filter::ChangeMap(const std::shared_ptr<const PreparedMap>& map,
                       const std::optional<PoseReset>& pose) {
  map_ = map;
  Tracker tracker(timeline_.tracker().robot(), map_, options_);
  TrackerState state = present();
  state.monitor.testimonies.clear();
  state.estimator.landmarks = {.counts = state.estimator.landmarks.counts};
  state.estimator.grid = {};
  state.match_score = 0;
  if (pose) {
    tracker.SetPose(*pose, state);
  } else {
    tracker.SearchAgain(state);
  }
  timeline_ = Timeline(std::move(tracker), state, options_.late_window);
}

void Filter::UpdateMap(const std::shared_ptr<const PreparedMap>& map,
                       const std::optional<Pose2>& new_from_old) {
  const Estimate now = estimate();
  // In an unknown frame the old pose is no hint. A place that looks alike may now lie there.
  // A pose that is in doubt would come out of a move as a sure one.
  if (!HasPose(now.status) || !new_from_old ||
      (*new_from_old != Pose2{} && now.bound_m == kUnboundedM)) {
    ChangeMap(map, std::nullopt);
  } else if (*new_from_old != Pose2{}) {
    ChangeMap(map, Transformed(PoseReset{now.map_from_robot, now.covariance}, *new_from_old));
  } else {
    // The late window is run again on the new map. No search of the old one can go on in it.
    FilterState state = Save();
    if (!state.tracker.monitor.HoldsPose(state.tracker.time)) {
      state.tracker = present();
      state.readings.clear();
    }
    state.tracker.monitor.search.reset();
    map_ = map;
    timeline_ = Timeline(Tracker(timeline_.tracker().robot(), map_, options_), state.tracker,
                         options_.late_window);
    Restore(state);
    reported_.revoked_epochs += now.epoch - std::min(now.epoch, estimate().epoch);
  }
}

void Filter::SearchAgain() {
  TrackerState state = present();
  timeline_.tracker().SearchAgain(state);
  timeline_.Restart(state);
}

// The late window is kept, as the lidar's first scan is likely to lie in it.
void Filter::AddLidar(const Lidar& lidar) {
  FilterState state = Save();
  Robot robot = timeline_.tracker().robot();
  state.sensors.sensors.at(kFirstLidarSource + robot.lidars.size()).expected = true;
  robot.lidars.push_back(lidar);
  *this = Filter(robot, map_, std::nullopt, options_);
  Restore(state);
}

void Filter::InheritPose(const Pose2& map_from_robot) {
  TrackerState state = present();
  if (state.monitor.has_pose || state.monitor.search->hint) return;
  state.Place(map_from_robot, state.estimator.belief.pose_covariance());
  state.monitor.Start(false, kNearby);
  timeline_.Restart(state);
}

void Filter::InheritCalibration(const LearnedCalibration& learned) {
  constexpr double kServicedSigma = 0.005;  // A wheel may have been changed in between.
  TrackerState state = present();
  // A gyro's bias is new at each start.
  for (int i = Belief::kGyroScale; i < Belief::kMapError; ++i) {
    const auto [value, sigma] = learned.*kLearnedFields[i - Belief::kGyroBias].second;
    double& variance = state.estimator.belief.covariance(i, i);
    variance = std::min(variance, Square(sigma) + Square(kServicedSigma));
    state.estimator.belief.mean[i] = value;
  }
  timeline_.Restart(state);
}

Estimate Filter::estimate() const {
  Estimate estimate = present().estimate(timeline_.tracker().robot().tracking);
  estimate.epoch += reported_.revoked_epochs;
  return estimate;
}

LearnedCalibration Filter::calibration() const {
  return present().estimator.calibration(timeline_.tracker().robot().lidars.size());
}

std::vector<Diagnosis> Filter::diagnoses() const {
  std::vector<Diagnosis> all;
  ForEachFinding(SymptomsOf(present(), sensors_),
                 [&all](const Finding& finding) { all.push_back(DiagnosisOf(finding)); });
  return all;
}

Matrix3 Filter::TakeStepCovariance() {
  TrackerState state = present();
  Matrix3 covariance = state.estimator.belief.pose_covariance();
  state.estimator.belief.AnchorAtPose();
  timeline_.Restart(state);
  return covariance;
}

void Filter::TakeLidarsAsDescribed() {
  TrackerState state = present();
  state.estimator.steady = {};
  timeline_.Restart(state);
}

const ScanPoints& Filter::Deskew(const Reading& scan) {
  return timeline_.tracker().pipeline().Deskew(std::get<Scan>(scan.data), present());
}

}  // namespace rumbo
