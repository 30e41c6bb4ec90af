#pragma once

#include "core/estimator/belief.h"
#include "core/motion/gyro_integrator.h"
#include "core/motion/held_velocity.h"
#include "core/motion/trail.h"
#include "core/motion/wheel_odometry.h"
#include "core/scan/scan_projector.h"

namespace rumbo {

struct PredictorParams {
  // A coast up to this long is as good as the wheels. After a longer one, a scan is fitted again
  // once the next wheel reading tells how the robot moved.
  double longest_exact_coast_s = 0.03;
  // The scan is not fitted again if this many scans fall between two wheel readings. The scans then
  // measure the velocity better than the wheels.
  double scans_that_outpace_wheels = 4;
  double longest_arc_s = 0.1;  // Of a coast that follows the gyro.
};

// The EKF's prediction: moves a belief through time on the wheels and the gyro.
//
// The belief steps at each wheel reading. A scan between two of them is reached by a part of the
// step if the second is known, and otherwise by coasting at the last velocity. The step then
// replaces that coast, but only as far as the scan has not done so already.
//
// The odom pose takes each step whole, so no correction reaches it. With no wheels it follows the
// velocity that the scans measure.
struct Predictor {
  // The travel since `step_time` that no wheel reading has covered yet.
  struct Coast {
    Pose2 moved;
    Pose2 odom_moved;
    // Its duration, in each direction as far as no measurement has corrected it.
    Matrix3 uncorrected_s = Matrix3::Zero();
    bool corrected = false;

    bool operator==(const Coast&) const = default;
  };

  void AddImu(Stamp stamp, const ImuSample& sample, const Robot& robot, Belief& belief);

  // Returns true if the reading jumped and was rebased.
  bool AddWheels(const Reading& reading, const Robot& robot, Belief& belief);

  // Whether a measurement at `to` would gain from the next wheel reading. `since_correction_s` is
  // the time since the last one that corrected the pose.
  bool AwaitsWheels(Stamp to, double since_correction_s) const;

  // Moves the belief to `to`, on the way to `next_wheels`, or with none at the last velocity.
  void AdvanceTo(Stamp to, const Reading& next_wheels, const Robot& robot, Belief& belief);
  void CoastTo(Stamp to, Belief& belief);

  // What CoastTo would add to the belief, and to the odom pose.
  Belief::Motion CoastMotion(Stamp to, const Belief& belief) const;
  Twist2 OdomTravel(Stamp to, const Belief::Motion& motion) const;

  // Takes in a correction of the pose at `time`: its gain and its shift, in the robot's axes.
  void NoteCorrection(const Matrix3& gain, const Twist2& shift, double since_correction_s);
  // The same for a pose that owes nothing to the last one.
  void NotePlacement() { coast.uncorrected_s.setZero(); }

  // The motion during a sweep that ended `ago_s` before `time`.
  SweepMotion Sweep(double sweep_s, double ago_s) const;
  // Whether the wheels have been in use over the last so many seconds of the trail.
  bool HasWheelsFor(double span_s) const { return ToSeconds(time - wheels_since) >= span_s; }
  // By how much their weighted speed differs from what it was so long ago.
  double ChangeOfSpeed(double ago_s) const;

  // Whether the wheels, or the gyro from that time on, move the belief.
  bool UsesWheels(Stamp now) const { return !wheels_aside && wheels.IsLive(now); }
  bool UsesGyro(Stamp from, Stamp to) const { return !gyro_aside && gyro.Covers(from, to); }

  void SetAside(bool the_wheels, bool the_gyro);

  // That of the odom pose.
  const Twist2& odom_velocity() const {
    return (UsesWheels(time) ? wheel_velocity : velocity).value;
  }

  // Forgets all stamps, after a step of the clock.
  void Restart();

  Stamp time = 0;  // The time of the belief.
  Pose2 odom_from_robot;
  HeldVelocity velocity;  // The wheels', or the scans' where they come more often.
  HeldVelocity wheel_velocity;
  double steady_turn_rad_per_s = 0;  // Smoothed more than the velocity.
  double travelled_m = 0;            // Weighted travel, in total.
  Trail trail;
  Stamp wheels_since = 0;  // When they were last taken back into use.

  // A source that is set aside is still followed, so that it can be compared with the others.
  bool wheels_aside = false;
  bool gyro_aside = false;

  WheelOdometry wheels;
  Twist2 wheel_total;      // The sum of their steps, as reported.
  Stamp step_time = 0;     // Up to which the wheels' travel has been applied.
  Stamp wheels_moved = 0;  // When they last turned.
  Coast coast;

  GyroIntegrator gyro;
  double gyro_angle_at_step = 0;
  double gyro_angle_at_time = 0;

  bool operator==(const Predictor&) const = default;

 private:
  void Step(Stamp to, const WheelStep& whole, Stamp begin, Stamp end, Belief& belief);
  Twist2 SettleCoast(Stamp to, Belief::Motion& motion) const;
  void Advance(Stamp to, const Belief::Motion& motion, const Twist2& path, Belief& belief);
  void BeginStep();
};

}  // namespace rumbo
