#include "proto/stored/filter_state.h"

#include <google/protobuf/arena.h>

#include "core/base/status_macros.h"
#include "core/filter/estimator.h"
#include "proto/stored/belief_record.h"
#include "proto/stored/record.h"
#include "proto/stored/state_parts.h"
#include "proto/wire_values.h"

namespace rumbo {
namespace stored {

void Bind(Binder& io, v1::Belief& m, Belief& v) {
  io.reading ? io.Require(FromProto(m, v)) : ToProto(v, m);
  RUMBO_LIST(looseness);
}

void Bind(Binder& io, v1::ScanAudit& m, ScanAudit& v) {
  RUMBO_NUMBER(on_walls);
  RUMBO_NUMBER(near_misses);
  RUMBO_NUMBER(cut_short);
  RUMBO_NUMBER(through_walls);
  RUMBO_NUMBER(unmapped);
}

void Bind(Binder& io, v1::FitDrop& m, LidarFit::FitDrop& v) {
  RUMBO_PART(before);
  RUMBO_NUMBER(began_at_m);
  RUMBO_NUMBER(lasted_s);
  RUMBO_NUMBER(checks);
  RUMBO_NUMBER(beams_pass_walls);
  RUMBO_NUMBER(dismissed);
}

void Bind(Binder& io, v1::LidarFit& m, LidarFit& v) {
  RUMBO_NUMBER(usual_score);
  RUMBO_PART(usual);
  RUMBO_OPTIONAL_PART(drop);
  RUMBO_NUMBER(too_few_on_walls);
  RUMBO_NUMBER(poor_s);
}

void Bind(Binder& io, v1::MonitoredLidar& m, FitMonitor::Lidar& v) {
  RUMBO_PART(fit);
  RUMBO_NUMBER(last_scan);
  RUMBO_NUMBER(fits);
  RUMBO_NUMBER(is_on_map);
  RUMBO_NUMBER(off_map_s);
  RUMBO_NUMBER(is_set_aside);
}

void Bind(Binder& io, v1::FitMonitor& m, FitMonitor& v) {
  RUMBO_LIST(lidars);
  RUMBO_NUMBER(last_fix);
  RUMBO_NUMBER(contradicted_s);
  RUMBO_NUMBER(next_check_m);
  RUMBO_NUMBER(check_spacing_m);
  RUMBO_NUMBER(last_grid_scan);
}

void Bind(Binder& io, v1::SharedError& m, SharedError& v) { RUMBO_OPTIONAL_NUMBER(renewed_at_m); }

void Bind(Binder& io, v1::GridUpdate& m, GridUpdate& v) {
  RUMBO_PART(shared_error);
  RUMBO_NUMBER(excess_m2);
  RUMBO_NUMBER(lever_m);
  RUMBO_NUMBER(unfit_m2);
  io.Require(v.lever_m > 0);
}

void Bind(Binder& io, v1::RangeNoise& m, RangeNoise& v) {
  RUMBO_NUMBER(share);
  RUMBO_NUMBER(next);
}

void Bind(Binder& io, v1::SightingCounts& m, SightingCounts& v) {
  RUMBO_NUMBER(matched);
  RUMBO_NUMBER(unknown);
  RUMBO_NUMBER(unmatched);
}

void Bind(Binder& io, v1::LandmarkUpdate& m, LandmarkUpdate& v) {
  RUMBO_PART(shared_error);
  RUMBO_NUMBER(survey_m2);
  RUMBO_PART(counts);
  RUMBO_NUMBER(overruled_grid);
}

void Bind(Binder& io, v1::FixPair& m, FixAligner::Pair& v) {
  RUMBO_PART(reckoned);
  RUMBO_PART(measured);
  RUMBO_NUMBER(sigma_m);
  RUMBO_OPTIONAL_NUMBER(sigma_rad);
  io.Require(v.sigma_m > 0 && v.sigma_rad.value_or(1) > 0);
}

void Bind(Binder& io, v1::FixDissent& m, FixUpdate::Dissent& v) {
  RUMBO_NUMBER(last);
  RUMBO_NUMBER(last_at_m);
  RUMBO_PART(innovation);
  RUMBO_NUMBER(count);
  RUMBO_NUMBER(lasted_s);
}

void Bind(Binder& io, v1::FixUpdate& m, FixUpdate& v) {
  RUMBO_NUMBER(accepted);
  RUMBO_NUMBER(accepted_at_m);
  RUMBO_NUMBER(age_m);
  RUMBO_LIST(ages_m);
  RUMBO_OPTIONAL_NUMBER(sensor);
  RUMBO_PART(dissent);
  Bind(io, *m.mutable_pairs(), v.aligner.pairs);
  io.Require(v.sensor.value_or(0) < kMaxFixSensors &&
             v.aligner.pairs.size() <= FixAlignerParams().most_fixes);
}

void Bind(Binder& io, v1::Segment& m, Segment& v) {
  RUMBO_LIST(centre);
  RUMBO_LIST(normal);
  RUMBO_NUMBER(half_length_m);
  RUMBO_LIST(covariance);
  RUMBO_NUMBER(unseen);
  io.Require(m.centre_size() > 0 && m.normal_size() > 0 && v.centre.allFinite());
}

void Bind(Binder& io, v1::KeyframeLidar& m, ScanOdometry::Lidar& v) {
  RUMBO_OPTIONAL_PART(keyframe);
  RUMBO_NUMBER(usual_score);
}

void Bind(Binder& io, v1::ScanOdometry& m, ScanOdometry& v) {
  RUMBO_LIST(lidars);
  RUMBO_NUMBER(clone_has_map_noise);
  RUMBO_NUMBER(failed_s);
  std::vector<Segment> segments(v.map.segments().begin(), v.map.segments().end());
  Bind(io, *m.mutable_map(), segments);
  if (io.reading && io.ok) v.map = LocalMap({segments.begin(), segments.end()});
}

void Bind(Binder& io, v1::SelfMask& m, SelfMask& v) {
  RUMBO_OPTIONAL_PART(compared_at);
  RUMBO_LIST(range_m);
  RUMBO_LIST(steps);
  RUMBO_NUMBER(most_steps);
  RUMBO_NUMBER(is_resting);
}

void Bind(Binder& io, v1::RepeatFilter& m, RepeatFilter& v) {
  RUMBO_NUMBER(checksum);
  RUMBO_NUMBER(last_at_m);
  RUMBO_NUMBER(recent);
}

void Bind(Binder& io, v1::TimeOffset& m, TimeOffsets::Lidar& v) {
  RUMBO_NUMBER(value_s);
  RUMBO_NUMBER(applied_s);
  RUMBO_LIST(sensitivity);
  io.reading ? v.covariance.assign(m.covariance().begin(), m.covariance().end())
             : m.mutable_covariance()->Add(v.covariance.begin(), v.covariance.end());
  io.Require(v.applied_s >= 0 && v.applied_s <= 1);
}

void Bind(Binder& io, v1::MotionTotals& m, Agreement::Totals& v) {
  RUMBO_NUMBER(time);
  RUMBO_OPTIONAL_PART(wheels);
  RUMBO_OPTIONAL_NUMBER(gyro_rad);
  RUMBO_OPTIONAL_PART(scans);
}

void Bind(Binder& io, v1::SourcePair& m, Agreement::Pair& v) {
  RUMBO_NUMBER(differing);
  RUMBO_NUMBER(agreeing);
  RUMBO_NUMBER(contradict);
  RUMBO_PART(product);
  RUMBO_PART(first_way);
  RUMBO_NUMBER(first_squared);
  RUMBO_NUMBER(second_squared);
}

void Bind(Binder& io, v1::LagFinder& m, LagFinder& v) {
  RUMBO_LIST(wheel_speeds);
  RUMBO_LIST(scan_speeds);
  RUMBO_LIST(costs);
  RUMBO_NUMBER(count);
  RUMBO_NUMBER(step_s);
}

void Bind(Binder& io, v1::ScanProbation& m, ScanProbation& v) {
  RUMBO_NUMBER(owed_m);
  RUMBO_NUMBER(owed_rad);
  RUMBO_NUMBER(doubts_mount);
  RUMBO_LIST(slip);
  RUMBO_NUMBER(driven_m);
}

void Bind(Binder& io, v1::Agreement& m, Agreement& v) {
  RUMBO_PART(last);
  RUMBO_PART(wheels_gyro);
  RUMBO_PART(wheels_scans);
  RUMBO_PART(gyro_scans);
  RUMBO_PART(travel);
  RUMBO_PART(lag);
  RUMBO_PART(probation);
  RUMBO_ENUM(gyro_finding);
  RUMBO_ENUM(finding);
}

void Bind(Binder& io, v1::ShadowOdometry& m, ShadowOdometry& v) {
  RUMBO_PART(last);
  RUMBO_PART(keyframe);
  RUMBO_PART(velocity);
}

void Bind(Binder& io, v1::TrackerState& m, TrackerState& v) {
  RUMBO_LIST(repeats);
  RUMBO_PART(agreement);
  RUMBO_NUMBER(compared_lidar);
  RUMBO_PART(shadow);
  Bind(io, *m.mutable_time_offsets(), v.time_offsets.lidars);
  RUMBO_LIST(masks);
  RUMBO_NUMBER(time);
  RUMBO_OPTIONAL_PART(search);
  RUMBO_OPTIONAL_PART(check);
  RUMBO_PART(predictor);
  RUMBO_PART(odometry_check);
  RUMBO_PART(monitor);
  RUMBO_PART(landmarks);
  RUMBO_PART(fixes);
  RUMBO_NUMBER(frame_is_arbitrary);
  RUMBO_PART(icp);
  RUMBO_NUMBER(observed);
  RUMBO_NUMBER(observed_at_m);
  RUMBO_NUMBER(last_sightings);
  RUMBO_NUMBER(match_score);
  RUMBO_NUMBER(epoch);
  RUMBO_LIST(belief);
  Bind(io, *m.mutable_process_noise_per_m(), v.process_noise.variance_per_m);
  RUMBO_PART(grid);
  RUMBO_LIST(range_noises);
  // The enums are converted by number.
  static_assert(v1::Mode_MAX == static_cast<int>(Mode::kSuspect) + 1);
  if (!io.reading) m.set_mode(ToWire<v1::Mode>(v.mode));
  io.Require(m.mode() > 0 && m.mode() <= v1::Mode_MAX);
  if (io.reading && io.ok) v.mode = FromWire<Mode>(m.mode());
  io.Require(v.search.has_value() == IsSearching(v.mode) &&
             v.check.has_value() == IsChecking(v.mode));
}

void Bind(Binder& io, v1::ClockGuard& m, ClockGuard& v) {
  RUMBO_NUMBER(run_first);
  RUMBO_NUMBER(run_last);
  RUMBO_NUMBER(run_length);
  RUMBO_NUMBER(second_newest);
  RUMBO_LIST(sensor_times);
}

void Bind(Binder& io, v1::SensorWatch& m, SensorWatch::Sensor& v) {
  RUMBO_NUMBER(expected);
  RUMBO_NUMBER(heard);
  RUMBO_NUMBER(silent);
  RUMBO_NUMBER(strays);
  RUMBO_NUMBER(offset_s);
}

void Bind(Binder& io, v1::Reported& m, Reported& v) {
  RUMBO_LIST(faults);
  RUMBO_NUMBER(revoked_epochs);
  RUMBO_NUMBER(owes_state_notice);
}

void Bind(Binder& io, v1::FilterState& m, EstimatorState& v) {
  RUMBO_LIST(tracker);
  RUMBO_LIST(readings);
  RUMBO_PART(clock);
  RUMBO_PART(reported);
  Bind(io, *m.mutable_sensors(), v.sensors.sensors);
}

}  // namespace stored

std::string EncodeState(const LocalizerState& state) {
  google::protobuf::ArenaOptions in_one_block;
  in_one_block.start_block_size = in_one_block.max_block_size = 64 << 10;
  google::protobuf::Arena arena(in_one_block);
  auto& message = *google::protobuf::Arena::CreateMessage<stored::v1::FilterState>(&arena);
  stored::Binder io = {.reading = false};
  Bind(io, message, const_cast<EstimatorState&>(state.contents()));
  return Seal(stored::Kind::kFilterState, message);
}

absl::StatusOr<LocalizerState> DecodeState(std::string_view record) {
  stored::v1::FilterState message;
  RUMBO_RETURN_IF_ERROR(Unseal(stored::Kind::kFilterState, record, message));
  EstimatorState state;
  stored::Binder io = {.reading = true};
  Bind(io, message, state);
  if (!io.ok) return stored::Corrupt("its filter's state is malformed");
  return LocalizerState(std::move(state));
}

}  // namespace rumbo
