#include "proto/stored/filter_state.h"

#include <google/protobuf/arena.h>

#include <span>

#include "core/base/status_macros.h"
#include "core/filter/filter.h"
#include "proto/stored/belief_record.h"
#include "proto/stored/record.h"
#include "proto/stored/state_parts.h"

namespace rumbo {
namespace stored {

void Bind(Binder& io, v1::Belief& m, Belief& v) {
  io.reading ? io.Require(FromProto(m, v)) : ToProto(v, m);
  RUMBO_LIST(looseness);
}

void Bind(Binder& io, v1::SharedError& m, SharedError& v) { RUMBO_OPTIONAL_NUMBER(renewed_at_m); }

void Bind(Binder& io, v1::GridUpdate& m, GridUpdate& v) {
  RUMBO_PART(shared_error);
  RUMBO_NUMBER(excess_m2);
  RUMBO_NUMBER(lever_m);
  RUMBO_NUMBER(unfit_m2);
  RUMBO_NUMBER(depth_m);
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
}

void Bind(Binder& io, v1::FixPair& m, FixAligner::Pair& v) {
  RUMBO_PART(reckoned);
  RUMBO_PART(measured);
  RUMBO_NUMBER(sigma_m);
  RUMBO_OPTIONAL_NUMBER(sigma_rad);
  io.Require(v.sigma_m > 0 && v.sigma_rad.value_or(1) > 0);
}

void Bind(Binder& io, v1::FixUpdate& m, FixUpdate& v) {
  RUMBO_NUMBER(accepted);
  RUMBO_NUMBER(accepted_at_m);
  RUMBO_NUMBER(age_m);
  RUMBO_LIST(ages_m);
  RUMBO_OPTIONAL_NUMBER(sensor);
  io.Require(v.sensor.value_or(0) < kMaxFixSensors);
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
  RUMBO_NUMBER(stale_m);
  RUMBO_NUMBER(changed);
}

void Bind(Binder& io, v1::FixSensor& m, SensorTraits::OfFixes& v) {
  RUMBO_PART(repeats);
  Bind(io, *m.mutable_pairs(), v.aligner.pairs);
  Bind(io, *m.mutable_same(), v.convention.same);
  Bind(io, *m.mutable_opposite(), v.convention.opposite);
  io.Require(v.aligner.pairs.size() <= FixAlignerParams().most_fixes);
}

void Bind(Binder& io, v1::LagFinder& m, LagFinder& v) {
  RUMBO_LIST(wheel_speeds);
  RUMBO_LIST(scan_speeds);
  RUMBO_LIST(costs);
  RUMBO_NUMBER(count);
  RUMBO_NUMBER(step_s);
  RUMBO_NUMBER(lag_s);
  RUMBO_NUMBER(clear_steps);
  io.Require(v.count >= 0 && v.count <= LagFinder::kSteps + 1);
}

// These two keep their fields in the tracker's own message.
void Bind(Binder& io, v1::TrackerState& m, Estimator& v) {
  RUMBO_LIST(belief);
  RUMBO_PART(predictor);
  Bind(io, *m.mutable_process_noise_per_m(), v.process_noise.variance_per_m);
  RUMBO_PART(steady);
  RUMBO_PART(grid);
  RUMBO_PART(landmarks);
  RUMBO_PART(fixes);
  RUMBO_PART(icp);
  RUMBO_NUMBER(observed);
  RUMBO_NUMBER(observed_at_m);
  RUMBO_NUMBER(corrected);
}

void Bind(Binder& io, v1::TrackerState& m, SensorTraits& v) {
  RUMBO_LIST(masks);
  RUMBO_LIST(repeats);
  RUMBO_LIST(range_noises);
  Bind(io, *m.mutable_fix_sensors(), v.fixes);
  RUMBO_NUMBER(first_gyro_bias);
  RUMBO_OPTIONAL_NUMBER(gyro_bias);
  io.Require(v.fixes.size() <= kMaxFixSensors);
}

// Release 0.2 has a mode in place of the monitor, and of the steady errors only the lidars' delays.
void ReadOldVerdict(const v1::TrackerState& m, TrackerState& v) {
  using enum TrackingStatus;
  constexpr std::array kOfMode = {kSearching, kLost,     kDeadReckoning,
                                  kTracking,  kTracking, kDeadReckoning};
  v.monitor.Start(false);
  v.monitor.Resume(kOfMode.at(m.mode() - 1), v.time);
  if (m.search().has_hint()) {
    const v1::Region& hint = m.search().hint();
    if (!v.monitor.has_pose)
      v.monitor.search = Search{.hint = Region{{}, hint.radius_m(), hint.yaw_rad()},
                                .hint_is_binding = m.search().hint_is_binding()};
  }
  v.estimator.corrected = v.monitor.has_pose ? v.estimator.observed : 0;
  for (int i = 0; i < std::min<int>(m.time_offsets_size(), kMaxLidars); ++i) {
    const v1::TimeOffset& offset = m.time_offsets(i);
    if (i >= offset.covariance_size()) continue;
    v.estimator.steady.Adopt(kFirstLidarSource + i, SteadyErrors::Kind::kDelay,
                             {offset.value_s(), std::sqrt(offset.covariance(i))});
  }
}

void WriteOldVerdict(const TrackerState& v, v1::TrackerState& m) {
  const Monitor& monitor = v.monitor;
  if (monitor.HoldsPose(v.time)) {
    m.set_mode(v1::MODE_DEAD_RECKONING);
    return;
  }
  m.set_mode(monitor.has_pose || monitor.was_lost ? v1::MODE_LOST : v1::MODE_SEARCHING);
  m.mutable_search();
}

void Bind(Binder& io, v1::TrackerState& m, TrackerState& v) {
  RUMBO_NUMBER(time);
  Bind(io, m, v.estimator);
  Bind(io, m, v.sensors);
  RUMBO_NUMBER(frame_is_arbitrary);
  RUMBO_NUMBER(match_score);
  RUMBO_NUMBER(epoch);
  if (!io.reading) WriteOldVerdict(v, m);
  if (io.reading && !m.has_integrity()) {
    io.Require(m.mode() > 0 && m.mode() <= v1::Mode_MAX);
    if (io.ok) ReadOldVerdict(m, v);
    return;
  }
  Monitor& monitor = v.monitor;
  Bind(io, *m.mutable_integrity(), monitor);
  Bind(io, *m.mutable_lag(), monitor.motion.lag);
  if (io.reading && m.has_place_search()) monitor.search.emplace();
  if (monitor.search) Bind(io, *m.mutable_place_search(), *monitor.search);
  io.Require(monitor.has_pose || monitor.search);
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
  std::span first = std::span(v.faults).first(kFirstFixSource);
  std::span further = std::span(v.faults).subspan(kFirstFixSource);
  Bind(io, *m.mutable_faults(), first);
  Bind(io, *m.mutable_further_faults(), further);
  RUMBO_NUMBER(revoked_epochs);
  RUMBO_NUMBER(owes_state_notice);
}

void Bind(Binder& io, v1::FilterState& m, FilterState& v) {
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
  Bind(io, message, const_cast<FilterState&>(state.contents()));
  return Seal(stored::Kind::kFilterState, message);
}

absl::StatusOr<LocalizerState> DecodeState(std::string_view record, bool* is_migrated) {
  stored::v1::FilterState message;
  RUMBO_RETURN_IF_ERROR(Unseal(stored::Kind::kFilterState, record, message));
  if (is_migrated != nullptr) *is_migrated = !message.tracker().has_integrity();
  FilterState state;
  stored::Binder io = {.reading = true};
  Bind(io, message, state);
  if (!io.ok) return stored::Corrupt("its filter's state is malformed");
  return LocalizerState(std::move(state));
}

}  // namespace rumbo
