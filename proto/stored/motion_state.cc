// Poses, readings, and what the filter keeps of the robot's motion.

#include "proto/convert.h"
#include "proto/stored/state_parts.h"

namespace rumbo::stored {

void Bind(Binder& io, rumbo::v1::Pose& m, Pose2& v) {
  io.reading ? void(v = rumbo::FromProto(m)) : rumbo::ToProto(v, m);
}

void Bind(Binder& io, rumbo::v1::Velocity& m, Twist2& v) {
  io.reading ? void(v = rumbo::FromProto(m)) : rumbo::ToProto(v, m);
}

void Bind(Binder& io, rumbo::v1::Reading& m, Reading& v) {
  io.reading ? void(v = rumbo::FromProto(m)) : rumbo::ToProto(v, m);
}

void Bind(Binder& io, v1::Point& m, Point2& v) {
  RUMBO_NUMBER(x);
  RUMBO_NUMBER(y);
}

void Bind(Binder& io, v1::StampedPose& m, StampedPose& v) {
  RUMBO_NUMBER(stamp);
  RUMBO_PART(pose);
}

void Bind(Binder& io, v1::HeldVelocity& m, HeldVelocity& v) {
  RUMBO_PART(value);
  RUMBO_NUMBER(measured);
  RUMBO_NUMBER(span_s);
  RUMBO_LIST(stale_s);
}

void Bind(Binder& io, v1::Trail& m, Trail& v) {
  RUMBO_PART(now);
  RUMBO_LIST(knots);
}

void Bind(Binder& io, v1::WheelOdometry& m, WheelOdometry& v) {
  RUMBO_PART(last);
  RUMBO_PART(last_velocity);
  RUMBO_NUMBER(changed);
  RUMBO_NUMBER(hold_s);
  RUMBO_NUMBER(pause_s);
  RUMBO_NUMBER(jitter_s);
  RUMBO_NUMBER(are_commands);
  io.Require(v.last.stamp == 0 || v.last.role() == ReadingRole::kWheels);
}

void Bind(Binder& io, v1::Coast& m, Predictor::Coast& v) {
  RUMBO_PART(moved);
  RUMBO_PART(odom_moved);
  RUMBO_LIST(uncorrected_s);
  RUMBO_NUMBER(corrected);
}

void Bind(Binder& io, v1::GyroIntegrator& m, GyroIntegrator& v) {
  RUMBO_NUMBER(unbroken_since);
  RUMBO_NUMBER(last);
  RUMBO_NUMBER(rate_rad_per_s);
  RUMBO_NUMBER(angle_rad);
  RUMBO_NUMBER(variance_per_s);
}

void Bind(Binder& io, v1::Predictor& m, Predictor& v) {
  RUMBO_NUMBER(time);
  RUMBO_PART(odom_from_robot);
  RUMBO_PART(velocity);
  RUMBO_PART(wheel_velocity);
  RUMBO_NUMBER(steady_turn_rad_per_s);
  RUMBO_NUMBER(travelled_m);
  RUMBO_PART(trail);
  RUMBO_NUMBER(wheels_since);
  RUMBO_PART(wheels);
  RUMBO_NUMBER(step_time);
  RUMBO_NUMBER(wheels_moved);
  RUMBO_PART(coast);
  RUMBO_PART(gyro);
  RUMBO_NUMBER(gyro_angle_at_step);
  RUMBO_NUMBER(gyro_angle_at_time);
  RUMBO_NUMBER(wheels_aside);
  RUMBO_NUMBER(gyro_aside);
  RUMBO_PART(wheel_total);
}

}  // namespace rumbo::stored
