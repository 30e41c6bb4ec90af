#include "proto/stored/filter_state.h"

#include "proto/stored/archive.h"
#include "proto/stored/record.h"

// The lists below are the stored layout. To change one, raise the version in record.cc, and go on
// reading the old layout too.
namespace rumbo::stored {

static_assert(sizeof(int) == 4 && sizeof(std::size_t) == 8);

template <int kRows, int kColumns>
void Fields(Archive& io, Eigen::Matrix<double, kRows, kColumns>& v) {
  io.Each(std::span(v.data(), kRows * kColumns));
}

void Fields(Archive& io, Point2& v) { io(v.x, v.y); }
void Fields(Archive& io, Pose2& v) { io(v.x, v.y, v.yaw); }
void Fields(Archive& io, Twist2& v) { io(v.x, v.y, v.yaw); }
void Fields(Archive& io, StampedPose& v) { io(v.stamp, v.pose); }
void Fields(Archive& io, Covariance3& v) { io(v.xx, v.xy, v.xyaw, v.yy, v.yyaw, v.yawyaw); }
void Fields(Archive& io, ImuSample& v) {
  io(v.gyro_x_rad_per_s, v.gyro_y_rad_per_s, v.gyro_z_rad_per_s, v.gyro_variance);
}
void Fields(Archive& io, Encoders& v) {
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
void Fields(Archive& io, Reading& v) { io(v.stamp, v.data); }
void Fields(Archive& io, Sightings& v) { io(v.sightings); }
void Fields(Archive& io, Belief& v) {
  io(v.mean, v.covariance);
  io.Require(v.mean.allFinite() && v.covariance.allFinite());
}
void Fields(Archive& io, GyroIntegrator& v) {
  io(v.unbroken_since, v.last, v.rate_rad_per_s, v.angle_rad, v.variance_per_s);
}
void Fields(Archive& io, Predictor& v) {
  io(v.time, v.odom_from_robot, v.velocity, v.velocity_time, v.steady_turn_rad_per_s, v.effort_m,
     v.trail.knots, v.wheels.last, v.wheels.last_velocity, v.wheels_moved, v.coasted,
     v.coast_corrected, v.gyro, v.gyro_angle_at_wheels, v.gyro_angle_at_time);
}
void Fields(Archive& io, ScanHistory& v) {
  io(v.last_fix, v.fix_velocity, v.since_fix_s, v.effort_m, v.total_effort_m,
     v.surprise.variance_per_m, v.odometry, v.odometry_velocity, v.odometry_is_suspect);
}
void Fields(Archive& io, GridCorrector& v) { io(v.usual_score, v.renewed_at_m); }
void Fields(Archive& io, LandmarkCorrector& v) {
  io(v.has_corrected, v.renewed_at_m, v.survey_m2, v.counts.matched, v.counts.unknown,
     v.counts.unmatched);
}
void Fields(Archive& io, Segment& v) {
  io(v.centre, v.normal, v.half_length_m, v.covariance, v.unseen);
}

void Fields(Archive& io, LocalMap& v) {
  std::vector<Segment> segments(v.segments().begin(), v.segments().end());
  io(segments);
  if (io.reading()) v = LocalMap(std::move(segments));
}

void Fields(Archive& io, ScanOdometry& v) {
  io(v.map, v.keyframes, v.clone_has_map_noise, v.usual_score, v.failures);
}
void Fields(Archive& io, ScanAudit& v) {
  io(v.on_walls, v.near_misses, v.cut_short, v.through_walls, v.unmapped);
}
void Fields(Archive& io, LossDetector::Upset& v) {
  io(v.before, v.effort_m, v.scans, v.challenges, v.leaks, v.dismissed);
}
void Fields(Archive& io, LossDetector& v) {
  io(v.usual, v.upset, v.thin, v.poor_scans, v.next_challenge_m, v.challenge_spacing_m, v.strikes,
     v.first_strike);
}
void Fields(Archive& io, Region& v) { io(v.centre, v.radius_m, v.yaw_rad); }
void Fields(Archive& io, Candidates::Entry& v) { io(v.pose, v.loss); }
void Fields(Archive& io, Candidates& v) {
  io(v.limit, v.margin, v.best, v.least_dropped, v.entries);
}
void Fields(Archive& io, GridSweep::Block& v) { io(v.level, v.x, v.y, v.heading, v.loss); }
void Fields(Archive& io, GridSweep& v) {
  io(v.points, v.next_root, v.open);
  io.Require(v.IsValid());
}
void Fields(Archive& io, Pattern::Mark& v) {
  io(v.position, v.id, v.sigma_m, v.seen_at_m, v.sightings);
}
void Fields(Archive& io, LandmarkSweep& v) { io(v.marks, v.next); }
void Fields(Archive& io, Rivals::Rival& v) { io(v.pose, v.cost, v.doubt); }
void Fields(Archive& io, Rivals& v) { io(v.all, v.readings, v.travelled_m); }
void Fields(Archive& io, Finder::Odometry& v) { io(v.pose, v.effort_m, v.time); }
void Fields(Archive& io, Finder& v) {
  io(v.hint, v.hint_is_binding, v.sweep, v.region, v.candidates, v.next_limit, v.rivals,
     v.pattern.marks, v.last, v.resting_since);
}
void Fields(Archive& io, Challenge& v) {
  io(v.sweep, v.candidates, v.challenger, v.last_odometry, v.wins, v.losses, v.leads);
}
void Fields(Archive& io, TrackerState& v) {
  io(v.time, v.belief, v.predictor, v.history, v.grid, v.landmarks, v.icp, v.loss, v.challenge,
     v.finder, v.was_placed, v.off_map, v.map_fix, v.last_scan, v.match_score, v.epoch);
}
void Fields(Archive& io, ClockGuard& v) { io(v.run_first, v.run_last, v.run_length); }
void Fields(Archive& io, SensorWatch::Sensor& v) { io(v.expected, v.heard, v.silent); }
void Fields(Archive& io, LocalizerState& v) {
  io(v.tracker, v.readings, v.clock, v.sensors.sensors);
}

std::string EncodeFilter(LocalizerState state) {
  std::string bytes;
  bytes.reserve(16 << 10);
  Archive archive(bytes);
  archive(state);
  return bytes;
}

absl::StatusOr<LocalizerState> DecodeFilter(std::string_view bytes) {
  LocalizerState state;
  Archive archive(bytes);
  archive(state);
  if (!archive.complete()) return Corrupt("its filter's state is malformed");
  return state;
}

}  // namespace rumbo::stored
