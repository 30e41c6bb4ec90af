#include "core/calibration/stretches.h"

#include <deque>
#include <optional>

#include "core/geometry/move_jacobians.h"
#include "core/motion/weighted_travel.h"
#include "core/motion/wheel_odometry.h"

namespace rumbo::calibration {
namespace {

// A stretch is long enough to outweigh the poses' noise, and short enough that a slip spoils
// little.
constexpr double kPieceTravelM = 0.25;

void AddNoise(const Drive& nominal, Stretch& stretch) {
  Drive wheels = nominal;
  Drive sideways = nominal;
  wheels.wheel_variance_m2_per_m = sideways.sideways_variance_m2_per_m = 1;
  wheels.sideways_variance_m2_per_m = sideways.wheel_variance_m2_per_m = 0;
  Pose2 pose;
  const DriveModel& model = ModelOf(nominal.type);
  for (const WheelTravel& step : stretch.steps) {
    const MoveJacobians move = Differentiate(pose, model.Forward(nominal, step));
    const auto propagate = [&](const Drive& drive, Matrix3& sum) {
      sum = move.by_pose * sum * move.by_pose.transpose() +
            move.by_travel * ToMatrix(model.Noise(drive, step)) * move.by_travel.transpose();
    };
    propagate(wheels, stretch.by_wheel_variance);
    propagate(sideways, stretch.by_sideways_variance);
    pose = move.end;
  }
}

Stretch Join(const std::deque<Stretch>& pieces, const Drive& nominal) {
  Stretch whole = {.velocities = {pieces.front().velocities[0], pieces.back().velocities[1]}};
  for (const Stretch& piece : pieces) {
    whole.steps.insert(whole.steps.end(), piece.steps.begin(), piece.steps.end());
    whole.measured = whole.measured * piece.measured;
  }
  AddNoise(nominal, whole);
  return whole;
}

// From its neighbours, so that a pose's own noise is no part of it.
Twist2 VelocityAt(std::span<const TrackPoint> poses, std::size_t index) {
  const TrackPoint& before = poses[std::max<std::size_t>(index, 1) - 1];
  const TrackPoint& after = poses[std::min(index + 1, poses.size() - 1)];
  if (after.stamp <= before.stamp) return {};
  return Log(Between(before.pose, after.pose)) * (1 / ToSeconds(after.stamp - before.stamp));
}

WheelTravel WheelsOf(const Reading& from, const Reading& to, const Twist2& travel,
                     const Drive& drive) {
  if (to.kind() == ReadingKind::kEncoders)
    return TravelBetween(std::get<Encoders>(from.data), std::get<Encoders>(to.data), drive);
  WheelTravel wheels = ModelOf(drive.type).Inverse(StandInDrive(), travel);
  for (std::size_t i = 0; i < wheels.rims_m.size(); ++i) wheels.rims_m[i] *= WheelRadius(drive, i);
  return wheels;
}

}  // namespace

Drive StandInDrive() {
  return {.type = DriveType::kMecanum,
          .wheel_radius_m = {1},
          .ticks_per_revolution = 1,
          .track_m = 0.25,
          .wheelbase_m = 0.25};
}

Vector3 Stretch::Error(absl::FunctionRef<Twist2(const WheelTravel&)> model,
                       const SensorPlace& place) const {
  Pose2 end;
  for (const WheelTravel& step : steps) end = end * Exp(model(step));
  const auto& [mount, delay_s] = place;
  const Pose2 on_time = Exp(velocities[0] * -delay_s) * measured * Exp(velocities[1] * delay_s);
  return Minus(end, mount * on_time * Inverse(mount));
}

std::vector<Stretch> CutStretches(const Robot& robot, std::span<const Reading> readings,
                                  std::span<const TrackPoint> poses) {
  std::vector<Stretch> stretches;
  WheelOdometry wheels;
  std::deque<Stretch> pieces;
  Stretch open;
  std::optional<Pose2> start;
  double travelled_m = 0;
  auto pose = poses.begin();
  for (const Reading& reading : readings) {
    Stamp from = wheels.last.stamp;
    if (reading.stamp <= from) continue;
    const Reading earlier = wheels.last;
    const auto [outcome, step] = wheels.Add(reading, robot, wheels.last_velocity);
    if (outcome == WheelOdometry::Outcome::kIgnored) continue;
    const bool stepped = outcome == WheelOdometry::Outcome::kStepped;
    const auto advance = [&, travel = step.travel](Stamp to) {
      const double share =
          ToSeconds(to - std::exchange(from, to)) / ToSeconds(reading.stamp - earlier.stamp);
      if (!stepped || travel * share == Twist2{}) return;
      WheelTravel& part = open.steps.emplace_back(WheelsOf(earlier, reading, travel, *robot.drive));
      for (double& rim_m : part.rims_m) rim_m *= share;
      travelled_m += WeightedTravel(travel * share);
    };
    if (!stepped) start.reset();
    for (; pose != poses.end() && pose->stamp <= reading.stamp; ++pose) {
      if (!stepped) continue;
      advance(pose->stamp);
      // A pose that the wheels carried would only confirm them.
      if (pose->status == TrackingStatus::kDeadReckoning) start.reset();
      if (start && travelled_m < kPieceTravelM) continue;
      const Twist2 velocity = VelocityAt(poses, pose - poses.begin());
      if (start) {
        open.velocities[1] = velocity;
        open.measured = Between(*start, pose->pose);
        pieces.push_back(std::move(open));
      } else {
        pieces.clear();
      }
      if (pieces.size() == kOverlap) {
        stretches.push_back(Join(pieces, *robot.drive));
        pieces.pop_front();
      }
      open = {.velocities = {velocity}};
      start = pose->pose;
      travelled_m = 0;
    }
    advance(reading.stamp);
  }
  return stretches;
}

}  // namespace rumbo::calibration
