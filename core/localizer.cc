#include "core/localizer.h"

#include <algorithm>
#include <utility>

#include "core/filter/timeline.h"
#include "core/input/defects.h"
#include "core/localizer_state.h"

namespace rumbo {

struct Localizer::Parts {
  Timeline timeline;
  ClockGuard clock;
  SensorWatch sensors;
  Stamp late_window;
};

Localizer::Localizer(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                     const std::optional<PoseReset>& start, const LocalizerOptions& options) {
  Tracker tracker(robot, map, options);
  const TrackerState state = tracker.Start(start);
  parts_ = std::make_unique<Parts>(Parts{Timeline(std::move(tracker), state, options.late_window),
                                         {},
                                         SensorWatch::For(robot, map && !map->landmarks),
                                         options.late_window});
}

Localizer Localizer::Restore(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                             const LocalizerState& state, const LocalizerOptions& options) {
  Localizer localizer(robot, map, std::nullopt, options);
  localizer.parts_->timeline.Restart(state.tracker);
  for (const Reading& reading : state.readings) {
    if (FindDefect(reading, robot)) continue;
    localizer.parts_->timeline.Insert(reading, CompletionTime(reading, robot));
  }
  localizer.parts_->clock = state.clock;
  localizer.parts_->sensors = state.sensors;
  return localizer;
}

Localizer::Localizer(Localizer&& other) noexcept = default;
Localizer& Localizer::operator=(Localizer&& other) noexcept = default;
Localizer::~Localizer() = default;

std::optional<Notice> Localizer::Add(const Reading& reading) {
  auto& [timeline, clock, sensors, late_window] = *parts_;
  const Robot& robot = timeline.tracker().robot();
  if (const auto defect = FindDefect(reading, robot)) return defect;

  const Stamp time = CompletionTime(reading, robot);
  switch (clock.Judge(time, timeline.present().time, late_window)) {
    case ClockGuard::Verdict::kInTime: {
      const std::optional<Notice> notice = timeline.Insert(reading, time);
      sensors.Hear(reading, time);
      return notice ? notice : sensors.Check(timeline.present().time);
    }
    case ClockGuard::Verdict::kTooLate:
      return Notice{NoticeReason::kTooLate, "stamp_ns is older than the late window allows"};
    case ClockGuard::Verdict::kTooEarly:
      return Notice{NoticeReason::kTooEarly, "stamp_ns is over 10 s ahead of the other readings"};
    case ClockGuard::Verdict::kClockJumped:
      break;
  }
  TrackerState state = timeline.present();
  Tracker::RestartClock(state);
  sensors.RestartClock();
  timeline.Restart(state);
  timeline.Insert(reading, time);
  return Notice{NoticeReason::kClockJumped, "the clock stepped; the pose is kept, in a new epoch"};
}

void Localizer::SetPose(const PoseReset& pose) {
  TrackerState state = parts_->timeline.present();
  parts_->timeline.tracker().SetPose(pose, state);
  parts_->timeline.Restart(state);
}

void Localizer::InheritPose(const Pose2& map_from_robot) {
  TrackerState state = parts_->timeline.present();
  if (!state.finder || state.finder->hint) return;
  state.belief.Reset(Belief::kPose, {map_from_robot.x, map_from_robot.y, map_from_robot.yaw},
                     state.belief.pose_covariance());
  state.finder->hint = kNearby;
  parts_->timeline.Restart(state);
}

void Localizer::InheritCalibration(const LearnedCalibration& learned) {
  constexpr double kServicedSigma = 0.005;  // A wheel may have been changed in between.
  TrackerState state = parts_->timeline.present();
  // A gyro's bias is new at each start.
  for (int i = Belief::kGyroScale; i < Belief::kMapError; ++i) {
    const auto [value, sigma] = learned.*kLearnedFields[i - Belief::kGyroBias].second;
    double& variance = state.belief.covariance(i, i);
    variance = std::min(variance, Square(sigma) + Square(kServicedSigma));
    state.belief.mean[i] = value;
  }
  parts_->timeline.Restart(state);
}

std::optional<Pose2> Localizer::known_pose() const {
  const TrackerState& state = parts_->timeline.present();
  const std::optional<Finder>& finder = state.finder;
  const bool inherited = finder && finder->hint && !finder->hint_is_binding && !state.was_placed;
  return !finder || inherited ? std::optional(state.belief.pose()) : std::nullopt;
}

Estimate Localizer::estimate() const { return Tracker::EstimateOf(parts_->timeline.present()); }

LearnedCalibration Localizer::calibration() const {
  static_assert(kLearnedFields.size() == Belief::kCalibrationSize);
  const Belief& belief = parts_->timeline.present().belief;
  LearnedCalibration learned;
  for (int i = Belief::kGyroBias; const auto& [name, field] : kLearnedFields) {
    learned.*field = {belief.mean[i], std::sqrt(belief.covariance(i, i))};
    ++i;
  }
  return learned;
}

SightingCounts Localizer::sighting_counts() const {
  return parts_->timeline.present().landmarks.counts;
}

bool Localizer::searching() const {
  const TrackerState& state = parts_->timeline.present();
  return state.finder || state.challenge;
}

std::vector<std::string> Localizer::silent_sensors() const { return parts_->sensors.SilentNames(); }

LocalizerState Localizer::Save() const {
  return {parts_->timeline.oldest(), parts_->timeline.readings(), parts_->clock, parts_->sensors};
}

}  // namespace rumbo
