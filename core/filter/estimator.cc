#include "core/filter/estimator.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "core/base/prefetch.h"
#include "core/filter/diagnose.h"
#include "core/input/defects.h"

namespace rumbo {
namespace {

static_assert(kLearnedFields.size() == Belief::kCalibrationSize);

Timeline StartTimeline(Tracker tracker, const std::optional<PoseReset>& start, Stamp window) {
  const TrackerState state = tracker.Start(start);
  return {std::move(tracker), state, window};
}

// Gives the states from `first` a new covariance, and keeps their correlations with the rest.
template <int kSize>
void Rescale(int first, const Eigen::Matrix<double, kSize, kSize>& wanted, Belief& belief) {
  using Square = Eigen::Matrix<double, kSize, kSize>;
  const Eigen::LLT<Square> from(belief.covariance.block<kSize, kSize>(first, first));
  const Eigen::LLT<Square> to(wanted);
  if (!wanted.allFinite() || to.info() != Eigen::Success) return;
  const Square map = from.info() == Eigen::Success
                         ? Square(Square(to.matrixL()) * Square(from.matrixL()).inverse())
                         : Square::Zero();
  belief.covariance.middleRows<kSize>(first) = map * belief.covariance.middleRows<kSize>(first);
  belief.covariance.middleCols<kSize>(first) =
      belief.covariance.middleRows<kSize>(first).transpose().eval();
  belief.covariance.block<kSize, kSize>(first, first) = wanted;
}

}  // namespace

Estimator::Estimator(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                     const std::optional<PoseReset>& start, const LocalizerOptions& options)
    : timeline_(StartTimeline(Tracker(robot, map, options), start, options.late_window)),
      sensors_(SensorWatch::For(robot, map && map->field && !map->landmarks)),
      map_(map),
      options_(options) {}

EstimatorState Estimator::Save() const {
  return {timeline_.oldest(), timeline_.readings(), clock_, sensors_, reported_};
}

void Estimator::Restore(const EstimatorState& state) {
  const Robot& robot = timeline_.tracker().robot();
  timeline_.Restart(timeline_.tracker().Adopt(state.tracker));
  for (const Reading& reading : state.readings) {
    if (!FindDefect(reading, robot)) timeline_.Insert(reading, CompletionTime(reading, robot));
  }
  clock_ = state.clock;
  sensors_ = state.sensors;
  reported_ = state.reported;
}

void Estimator::ResumeFrom(const Estimate& estimate, const LearnedCalibration& learned) {
  if (FindDefect(PoseReset{estimate.map_from_robot}) ||
      FindDefect(PoseReset{estimate.odom_from_robot}))
    return;
  TrackerState state = present();
  Predictor& predictor = state.predictor;
  Belief& belief = state.belief;
  state.time = std::max(state.time, estimate.stamp);
  predictor.CoastTo(state.time, belief);
  predictor.odom_from_robot = estimate.odom_from_robot;
  if (!FindDefect({1, OdometryVelocity{estimate.velocity}}, timeline_.tracker().robot()))
    predictor.velocity.value = predictor.wheel_velocity.value = estimate.velocity;

  const Pose2& pose = estimate.map_from_robot;
  belief.mean.segment<3>(Belief::kPose) << pose.x, pose.y, pose.yaw;
  state.icp = {};
  if (HasPose(estimate.status)) {
    if (state.search) state.Place(Event::kPoseGiven, pose, kAnywhere);
    Rescale<3>(Belief::kPose, ToMatrix(WithCurvature(estimate.covariance, -1)), belief);
  }
  switch (estimate.status) {
    case TrackingStatus::kSearching:
      state.On(Event::kRegionGiven);
      break;
    case TrackingStatus::kLost:
      state.On(Event::kPoseFound);
      state.On(Event::kContradicted);
      break;
    case TrackingStatus::kTracking:
      state.On(Event::kConfirmed);
      break;
    case TrackingStatus::kDeadReckoning:
      state.On(Event::kUnconfirmed);
      break;
  }
  for (int i = Belief::kGyroBias; const auto& [name, field] : kLearnedFields) {
    const auto [value, sigma] = learned.*field;
    if (std::abs(value) < 1 && sigma > 0) {
      belief.mean[i] = value;
      Rescale<1>(i, Eigen::Matrix<double, 1, 1>(Square(sigma)), belief);
    }
    ++i;
  }
  state.time_offsets.Adopt(learned.lidar_time_offsets_s);
  state.match_score = estimate.match_score;
  state.epoch = estimate.epoch;
  reported_.revoked_epochs = 0;
  timeline_.Restart(timeline_.tracker().Adopt(state));
}

void Estimator::CarryOn(const Estimate& last) {
  Estimate next = estimate();
  next.odom_from_robot = last.odom_from_robot;
  next.epoch = last.epoch + 1;
  ResumeFrom(next, {});
}

void Estimator::NoteStateUnreadable() {
  reported_.owes_state_notice = true;
  ++reported_.revoked_epochs;
}

std::optional<Notice> Estimator::Add(const Reading& reading) {
  static thread_local const void* last_used = nullptr;
  if (std::exchange(last_used, this) != this) {
    Prefetch(*this);
    timeline_.Prefetch();
  }
  const Robot& robot = timeline_.tracker().robot();
  if (const auto defect = FindDefect(reading, robot)) return defect;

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

// A scan that is run again may no longer jump, but the epoch never falls.
std::optional<Notice> Estimator::Insert(const Reading& reading, Stamp time) {
  const std::uint32_t epoch = present().epoch;
  const std::optional<Notice> notice = timeline_.Insert(reading, time);
  reported_.revoked_epochs += epoch - std::min(epoch, present().epoch);
  return notice;
}

std::optional<Notice> Estimator::OwedNotice() {
  if (std::exchange(reported_.owes_state_notice, false)) {
    return Notice{NoticeReason::kStateUnreadable,
                  "the filter's saved state could not be read; going on from its last pose and "
                  "calibration, in a new epoch"};
  }
  // Each reading reports at most one new fault. A fault that has ended is reported again if it
  // returns.
  std::optional<Notice> notice;
  decltype(reported_.faults) told = {};
  ForEachFinding(present(), sensors_, [&](const Finding& finding) {
    const std::uint32_t bit = 1U << static_cast<std::uint32_t>(finding.fault);
    const bool is_new = (reported_.faults[finding.sensor] & bit) == 0;
    if (is_new && notice) return;
    if (is_new) notice = {NoticeReason::kDiagnosis, TextOf(finding)};
    told[finding.sensor] |= bit;
  });
  reported_.faults = told;
  if (notice) return notice;
  return sensors_.Check(present().time);
}

void Estimator::SetPose(const PoseReset& pose) {
  TrackerState state = present();
  timeline_.tracker().SetPose(pose, state);
  timeline_.Restart(state);
}

void Estimator::ChangeMap(const std::shared_ptr<const PreparedMap>& map,
                          const std::optional<PoseReset>& pose) {
  map_ = map;
  Tracker tracker(timeline_.tracker().robot(), map_, options_);
  TrackerState state = present();
  state.ForgetMap();
  if (pose) {
    tracker.SetPose(*pose, state);
  } else {
    tracker.SearchAgain(state);
  }
  timeline_ = Timeline(std::move(tracker), state, options_.late_window);
}

void Estimator::UpdateMap(const std::shared_ptr<const PreparedMap>& map,
                          const std::optional<Pose2>& new_from_old) {
  const Estimate now = estimate();
  // In an unknown frame the old pose is no hint. A place that looks alike may now lie there.
  if (!HasPose(now.status) || !new_from_old) {
    ChangeMap(map, std::nullopt);
  } else if (*new_from_old != Pose2{}) {
    const Matrix3 axes = Rotation(new_from_old->yaw);
    ChangeMap(map, PoseReset{*new_from_old * now.map_from_robot,
                             ToCovariance(axes * ToMatrix(now.covariance) * axes.transpose())});
  } else {
    // The late window is run again on the new map. No search of the old one can go on in it.
    EstimatorState state = Save();
    if (state.tracker.search) {
      state.tracker = present();
      state.readings.clear();
    }
    state.tracker.On(Event::kCheckEnded);
    map_ = map;
    timeline_ = Timeline(Tracker(timeline_.tracker().robot(), map_, options_), state.tracker,
                         options_.late_window);
    Restore(state);
    reported_.revoked_epochs += now.epoch - std::min(now.epoch, estimate().epoch);
  }
}

void Estimator::SearchAgain() {
  TrackerState state = present();
  timeline_.tracker().SearchAgain(state);
  timeline_.Restart(state);
}

// The late window is kept, as the lidar's first scan is likely to lie in it.
void Estimator::AddLidar(const Lidar& lidar) {
  EstimatorState state = Save();
  Robot robot = timeline_.tracker().robot();
  state.sensors.sensors.at(SensorWatch::kFirstLidar + robot.lidars.size()).expected = true;
  robot.lidars.push_back(lidar);
  *this = Estimator(robot, map_, std::nullopt, options_);
  Restore(state);
}

void Estimator::InheritPose(const Pose2& map_from_robot) {
  TrackerState state = present();
  if (!state.search || state.search->hint) return;
  state.belief.Reset(Belief::kPose, {map_from_robot.x, map_from_robot.y, map_from_robot.yaw},
                     state.belief.pose_covariance());
  state.search->hint = kNearby;
  timeline_.Restart(state);
}

void Estimator::InheritCalibration(const LearnedCalibration& learned) {
  constexpr double kServicedSigma = 0.005;  // A wheel may have been changed in between.
  TrackerState state = present();
  // A gyro's bias is new at each start.
  for (int i = Belief::kGyroScale; i < Belief::kMapError; ++i) {
    const auto [value, sigma] = learned.*kLearnedFields[i - Belief::kGyroBias].second;
    double& variance = state.belief.covariance(i, i);
    variance = std::min(variance, Square(sigma) + Square(kServicedSigma));
    state.belief.mean[i] = value;
  }
  timeline_.Restart(state);
}

Estimate Estimator::estimate() const {
  Estimate estimate = present().estimate();
  estimate.epoch += reported_.revoked_epochs;
  return estimate;
}

LearnedCalibration Estimator::calibration() const {
  const Belief& belief = present().belief;
  LearnedCalibration learned;
  for (int i = Belief::kGyroBias; const auto& [name, field] : kLearnedFields) {
    learned.*field = {belief.mean[i], std::sqrt(belief.covariance(i, i))};
    ++i;
  }
  learned.lidar_time_offsets_s = present().time_offsets.Learned();
  return learned;
}

std::vector<Diagnosis> Estimator::diagnoses() const {
  std::vector<Diagnosis> all;
  ForEachFinding(present(), sensors_,
                 [&all](const Finding& finding) { all.push_back(DiagnosisOf(finding)); });
  return all;
}

Matrix3 Estimator::TakeStepCovariance() {
  TrackerState state = present();
  Matrix3 covariance = state.belief.pose_covariance();
  state.belief.AnchorAtPose();
  timeline_.Restart(state);
  return covariance;
}

const ScanPoints& Estimator::Deskew(const Reading& scan) {
  return timeline_.tracker().pipeline().Deskew(std::get<Scan>(scan.data), present());
}

}  // namespace rumbo
