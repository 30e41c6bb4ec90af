#include "core/calibration/stretches.h"

#include <deque>
#include <optional>

#include "core/geometry/move_jacobians.h"
#include "core/motion/kinematics.h"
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
  for (const Vector3& step : stretch.steps) {
    const MoveJacobians move = Differentiate(pose, ToTwist(step));
    const PerWheel travel_m = InverseKinematics(nominal, ToTwist(step));
    const auto propagate = [&](const Drive& drive, Matrix3& sum) {
      sum =
          move.by_pose * sum * move.by_pose.transpose() +
          move.by_travel * ToMatrix(TravelCovariance(drive, travel_m)) * move.by_travel.transpose();
    };
    propagate(wheels, stretch.by_wheel_variance);
    propagate(sideways, stretch.by_sideways_variance);
    pose = move.end;
  }
}

Stretch Join(const std::deque<Stretch>& pieces, const Drive& nominal) {
  Stretch whole;
  for (const Stretch& piece : pieces) {
    whole.steps.insert(whole.steps.end(), piece.steps.begin(), piece.steps.end());
    whole.measured = whole.measured * piece.measured;
  }
  AddNoise(nominal, whole);
  return whole;
}

}  // namespace

Pose2 Stretch::End(const Matrix3& correction) const {
  Pose2 end;
  for (const Vector3& step : steps) end = end * Exp(ToTwist(correction * step));
  return end;
}

Vector3 Stretch::Error(const Matrix3& correction, const Pose2& robot_from_sensor) const {
  return Minus(End(correction), robot_from_sensor * measured * Inverse(robot_from_sensor));
}

std::vector<Stretch> CutStretches(const Robot& robot, std::span<const Reading> encoders,
                                  std::span<const TrackPoint> poses) {
  std::vector<Stretch> stretches;
  WheelOdometry wheels;
  std::deque<Stretch> pieces;
  Stretch open;
  std::optional<Pose2> start;
  double travelled_m = 0;
  auto pose = poses.begin();
  for (const Reading& reading : encoders) {
    Stamp from = wheels.last.stamp;
    if (reading.stamp <= from) continue;
    const auto [outcome, step] = wheels.Add(reading, robot, wheels.last_velocity);
    const Twist2 velocity = step.travel * (1 / ToSeconds(reading.stamp - from));
    const auto advance = [&](Stamp to) {
      const Twist2 travel = velocity * ToSeconds(to - std::exchange(from, to));
      if (travel != Twist2{}) open.steps.push_back(ToVector(travel));
      travelled_m += WeightedTravel(travel);
    };
    const bool stepped = outcome == WheelOdometry::Outcome::kStepped;
    if (!stepped) start.reset();
    for (; pose != poses.end() && pose->stamp <= reading.stamp; ++pose) {
      if (!stepped) continue;
      advance(pose->stamp);
      // A pose that the wheels carried would only confirm them.
      if (pose->status == TrackingStatus::kDeadReckoning) start.reset();
      if (start && travelled_m < kPieceTravelM) continue;
      if (start) {
        open.measured = Between(*start, pose->pose);
        pieces.push_back(std::move(open));
      } else {
        pieces.clear();
      }
      if (pieces.size() == kOverlap) {
        stretches.push_back(Join(pieces, *robot.drive));
        pieces.pop_front();
      }
      open = {};
      start = pose->pose;
      travelled_m = 0;
    }
    advance(reading.stamp);
  }
  return stretches;
}

}  // namespace rumbo::calibration
