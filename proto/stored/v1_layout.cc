#include "proto/stored/v1_layout.h"

namespace rumbo::stored {

void Fields(Archive& io, Pose2& v) { io(v.x, v.y, v.yaw); }
void Fields(Archive& io, Twist2& v) { io(v.x, v.y, v.yaw); }
void Fields(Archive& io, Covariance3& v) { io(v.xx, v.xy, v.xyaw, v.yy, v.yyaw, v.yawyaw); }
void Fields(Archive& io, ImuSample& v) {
  io(v.gyro_x_rad_per_s, v.gyro_y_rad_per_s, v.gyro_z_rad_per_s, v.gyro_variance);
}
void Fields(Archive& io, Encoders& v) {
  static_assert(kMaxWheels == 4);
  io(v.ticks, v.wheels);
  io.Require(v.wheels <= kMaxWheels);
}
void Fields(Archive& io, OdometryPose& v) { io(v.odom_from_robot); }
void Fields(Archive& io, OdometryVelocity& v) { io(v.velocity, v.covariance); }
void Fields(Archive& io, PoseReset& v) { io(v.map_from_robot, v.covariance); }
void Fields(Archive& io, Scan& v) {
  io(v.lidar, v.angle_min_rad, v.angle_increment_rad, v.time_increment_s, v.range_min_m,
     v.range_max_m, v.ranges_m);
}
void Fields(Archive& io, Sighting& v) { io(v.range_m, v.bearing_rad, v.id); }
void Fields(Archive& io, Sightings& v) { io(v.sightings); }
void Fields(Archive& io, v1_layout::Reading& v) { io(v.stamp, v.data); }
void Fields(Archive& io, v1_layout::StampedPose& v) { io(v.stamp, v.pose); }
void Fields(Archive& io, v1_layout::Predictor& v) {
  io(v.time, v.odom_from_robot, v.velocity, v.velocity_time, v.steady_turn_rad_per_s, v.travelled_m,
     v.trail, v.last_wheels, v.last_wheel_velocity, v.wheels_moved, v.coasted, v.coast_corrected,
     v.gyro_unbroken_since, v.gyro_last, v.gyro, v.gyro_angle_at_wheels, v.gyro_angle_at_time);
}
void Fields(Archive& io, v1_layout::History& v) {
  io(v.last_fix, v.fix_velocity, v.last_step, v.observed_at_m, v.process_noise, v.odometry,
     v.odometry_velocity, v.odometry_is_suspect);
}
void Fields(Archive& io, v1_layout::Segment& v) { io(v.numbers, v.unseen); }
void Fields(Archive& io, v1_layout::ScanOdometry& v) {
  io(v.map, v.keyframes, v.clone_has_map_noise, v.usual_score, v.failures);
}
void Fields(Archive& io, v1_layout::Loss& v) {
  io(v.usual_audit, v.drop, v.too_few_on_walls, v.poor_scans, v.next_check_m, v.check_spacing_m,
     v.strikes);
}
void Fields(Archive& io, v1_layout::Region& v) { io(v.centre, v.radius_m, v.yaw_rad); }
void Fields(Archive& io, v1_layout::Candidates& v) { io(v.limits, v.entries); }
void Fields(Archive& io, v1_layout::GridSearch& v) { io(v.points, v.next_root, v.open); }
void Fields(Archive& io, v1_layout::Mark& v) { io(v.position, v.id, v.rest); }
void Fields(Archive& io, v1_layout::LandmarkSearch& v) { io(v.marks, v.next); }
void Fields(Archive& io, v1_layout::Hypothesis& v) { io(v.pose, v.cost, v.excess); }
void Fields(Archive& io, v1_layout::Search& v) {
  io(v.hint, v.hint_is_binding, v.running, v.region, v.candidates, v.next_limit, v.hypotheses,
     v.followed_readings, v.followed_m, v.marks, v.last_pose, v.last_travelled_m, v.last_time,
     v.resting_since);
}
void Fields(Archive& io, v1_layout::Check& v) { io(v.search, v.candidates, v.other_pose, v.rest); }
void Fields(Archive& io, v1_layout::Sensor& v) { io(v.expected, v.heard, v.silent); }
void Fields(Archive& io, v1_layout::State& v) {
  io(v.time, v.mean, v.covariance, v.predictor, v.history, v.grid_usual_score, v.grid_renewed_at_m,
     v.landmarks_have_corrected, v.landmarks_renewed_at_m, v.survey_m2, v.sightings, v.icp, v.loss,
     v.check, v.search, v.was_placed, v.off_map, v.map_fix, v.last_scan, v.match_score, v.epoch,
     v.readings, v.clock_run_first, v.clock_run_last, v.clock_run_length, v.sensors);
}

std::string v1_layout::Encode(State state) {
  std::string bytes;
  bytes.reserve(sizeof(State));
  Archive archive(bytes);
  archive(state);
  return bytes;
}

std::optional<v1_layout::State> v1_layout::Decode(std::string_view bytes) {
  State state;
  Archive archive(bytes);
  archive(state);
  if (!archive.complete()) return std::nullopt;
  return state;
}

}  // namespace rumbo::stored
