#pragma once

#include <optional>

#include "core/estimator/estimator.h"
#include "core/monitor/monitor.h"
#include "core/monitor/sensor_traits.h"

namespace rumbo {

inline constexpr double kEpochM = 0.2;  // A correction of more weighted travel starts an epoch.

// What one scan, set of sightings or fix has done so far.
struct Step {
  // Only the first update shows the odometry's error. A sensor with steady errors is named.
  void Add(const Update& update, const std::optional<SteadyErrors::Sensor>& by = std::nullopt) {
    if (first) return;
    first = update;
    first->jump += jump;
    sensor = by;
  }

  Prediction expected;             // By the odometry.
  Prediction prediction;           // The same, or at the end of a jump.
  std::uint32_t epoch = 0;         // Before it.
  Vector3 jump = Vector3::Zero();  // If the robot has made it just now.
  std::optional<Update> first;
  std::optional<SteadyErrors::Sensor> sensor;
  bool is_coarse = false;  // If so, the correction is mostly the sensor's own error, and no motion.
};

// All that the filter knows at one moment. Assigning it allocates nothing, unless it is searching.
// Its functions are the one place where what the monitor finds is applied to the estimator.
struct TrackerState {
  // Before a reading that may correct the pose, once the belief is at its time.
  Step Predict();
  // Adds to the covariance of that prediction.
  void Widen(const Matrix3& covariance, Step& step);
  // Has the monitor judge the reading, and moves the robot if another place has won.
  Monitor::Verdict Hear(const Witness& witness, Step& step);
  // After the reading's updates.
  void Learn(const Step& step);
  // Tests the sources of motion against each other if that is due. `update` has just been made.
  void TestMotion(const Update* update);

  // Puts the robot at a pose from outside, or where a search is to begin.
  void Place(const Pose2& pose, const Matrix3& covariance);
  // Keeps the pose but forgets all stamps, after a step of the clock.
  void RestartClock();

  // The robot's velocity at a reading of this source, in its own axes.
  Vector3 VelocityFor(Source source) const;
  Estimate estimate(const TrackingLimit& limit) const;

  Stamp time = 0;  // Of the last reading.
  Estimator estimator;
  Monitor monitor;
  SensorTraits sensors;
  bool frame_is_arbitrary = false;  // With no map, no start and no fix so far.
  double match_score = 0;
  std::uint32_t epoch = 0;

  bool operator==(const TrackerState&) const = default;

 private:
  // Returns the part of the jump that the robot has made just now.
  Vector3 Move(const Monitor::Jump& jump);
  // For a shift of the pose that is no motion: the poses that motion is measured from go along.
  void Carry(const Vector3& shift);
  void Shift(const Vector3& shift);

  // In motion_findings.cc.
  void LeaveOut(const MotionTest::Findings& findings);
  void AdjustSensors(const MotionTest::Findings& findings, bool had_wheels);
};

}  // namespace rumbo
