#include "proto/stored/draft_records.h"

#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/record.h"
#include "proto/stored/state_parts.h"
#include "rumbo/stored/v1/drafts.pb.h"

namespace rumbo::stored {

void Bind(Binder& io, v1::UncertainPose& m, mapping::UncertainPose& v) {
  RUMBO_PART(pose);
  RUMBO_LIST(covariance);
}

void Bind(Binder& io, v1::Anchor& m, mapping::Anchor& v) {
  RUMBO_NUMBER(drive);
  RUMBO_NUMBER(travelled_m);
  RUMBO_PART(pose);
}

void Bind(Binder& io, v1::SeenLandmark& m, Observation& v) {
  RUMBO_NUMBER_AT(sensor_x, v.sensor.x);
  RUMBO_NUMBER_AT(sensor_y, v.sensor.y);
  RUMBO_LIST(measured);
  RUMBO_LIST(variances);
  RUMBO_OPTIONAL_NUMBER(id);
  if (io.reading && !m.width_m().empty()) v.width_m.emplace(0, 0);
  if (v.width_m) Bind(io, *m.mutable_width_m(), *v.width_m);
  RUMBO_NUMBER(is_reflector);
}

namespace {

void WriteSeen(const mapping::Keyframe& keyframe, v1::Keyframe& out) {
  for (const auto& [end, variance_m2, index] : keyframe.returns) {
    for (const float value : {end.x(), end.y(), variance_m2}) out.add_returns(value);
    out.add_beams(index);
  }
  out.mutable_open_rad()->Add(keyframe.open_rad.begin(), keyframe.open_rad.end());
  if (!keyframe.fix) return;
  rumbo::ToProto(Reading{keyframe.stamp, keyframe.fix->fix}, *out.mutable_fix());
  rumbo::ToProto(keyframe.fix->robot, *out.mutable_at_fix());
}

bool ReadSeen(const v1::Keyframe& message, mapping::Keyframe& keyframe) {
  if (message.returns_size() != 3 * message.beams_size()) return false;
  keyframe.returns.reserve(message.beams_size());
  for (int i = 0; i < message.beams_size(); ++i) {
    const float* values = &message.returns()[3 * i];
    keyframe.returns.push_back({{values[0], values[1]}, values[2], message.beams(i)});
  }
  keyframe.open_rad.assign(message.open_rad().begin(), message.open_rad().end());
  if (const Reading reading = rumbo::FromProto(message.fix()); reading.kind() == ReadingKind::kFix)
    keyframe.fix = {std::get<Fix>(reading.data), rumbo::FromProto(message.at_fix())};
  return true;
}

}  // namespace

void Bind(Binder& io, v1::Keyframe& m, mapping::Keyframe& v) {
  RUMBO_NUMBER(stamp);
  RUMBO_NUMBER(travelled_m);
  RUMBO_PART(reckoned);
  RUMBO_LIST(step_covariance);
  RUMBO_PART(by_wheels);
  RUMBO_LIST(wheel_covariance);
  RUMBO_NUMBER(lidar_index);
  RUMBO_LIST(lidar);
  RUMBO_NUMBER(fixed);
  RUMBO_LIST(poles);
  RUMBO_LIST(sightings);
  io.reading ? io.Require(ReadSeen(m, v)) : WriteSeen(v, m);
}

void Bind(Binder& io, v1::Stretch& m, mapping::Stretch& v) {
  RUMBO_NUMBER(drive);
  RUMBO_NUMBER(robot_id);
  RUMBO_NUMBER(began_unix_s);
  io.reading ? void(v.robot = rumbo::FromProto(m.robot()))
             : rumbo::ToProto(v.robot, *m.mutable_robot());
  RUMBO_NUMBER(serial);
  RUMBO_NUMBER(is_passing);
  RUMBO_OPTIONAL_PART(anchor);
  RUMBO_PART(own);
  RUMBO_LIST(keyframes);
  io.Require(Validate(v.robot).ok());
  for (const mapping::Keyframe& keyframe : v.keyframes) {
    io.Require(keyframe.lidar_index < v.robot.lidars.size() &&
               (!keyframe.fix || keyframe.fix->fix.sensor < v.robot.fixes.size()));
  }
}

void Bind(Binder& io, v1::Placement& m, mapping::Placement& v) {
  RUMBO_NUMBER(frame);
  RUMBO_PART(in_frame);
  RUMBO_PART(own);
  RUMBO_NUMBER(loops);
}

void Bind(Binder& io, v1::OwnPose& m, mapping::LiveDrive::OwnPose& v) {
  RUMBO_NUMBER(stamp);
  RUMBO_PART(pose);
}

void Bind(Binder& io, v1::Drive& m, mapping::LiveDrive::State& v) {
  RUMBO_PART(next);
  RUMBO_PART(placement);
  RUMBO_LIST(own_poses);
  if (!v.front_end) return;
  Bind(io, *m.mutable_waiting(), v.front_end->waiting);
  Bind(io, *m.mutable_last(), v.front_end->last);
}

std::string EncodeDraft(const DraftState& state) {
  v1::DraftState message;
  rumbo::ToProto(state.draft, *message.mutable_draft());
  message.set_id(state.id);
  message.set_has_ended(state.has_ended);
  message.set_follows_latest(state.follows_latest);
  message.set_map_head(state.map_head);
  for (const auto& [drive, pose] : state.map_from_own)
    rumbo::ToProto(pose, (*message.mutable_map_from_own())[drive]);
  return Seal(Kind::kDraft, message);
}

absl::StatusOr<DraftState> DecodeDraft(std::string_view record) {
  v1::DraftState message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kDraft, record, message));
  DraftState state = {
      rumbo::FromProto(message.draft()), message.id(), message.has_ended(), message.map_head(), {},
      message.follows_latest()};
  for (const auto& [drive, pose] : message.map_from_own())
    state.map_from_own[drive] = rumbo::FromProto(pose);
  return state;
}

std::string EncodeStretch(const mapping::Stretch& stretch) {
  v1::Stretch message;
  Binder io = {.reading = false};
  Bind(io, message, const_cast<mapping::Stretch&>(stretch));
  return Seal(Kind::kStretch, message);
}

absl::StatusOr<mapping::Stretch> DecodeStretch(std::string_view record) {
  v1::Stretch message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kStretch, record, message));
  mapping::Stretch stretch;
  Binder io = {.reading = true};
  Bind(io, message, stretch);
  if (!io.ok) return Corrupt("its keyframes are malformed");
  return stretch;
}

std::string EncodeDrive(const DriveState& state) {
  v1::Drive message;
  message.set_draft_id(state.draft_id);
  Binder io = {.reading = false};
  Bind(io, message, const_cast<mapping::LiveDrive::State&>(state.drive));
  if (const auto& front_end = state.drive.front_end) {
    message.set_filter(EncodeState(front_end->filter));
    message.set_wheels(EncodeState(front_end->wheels));
  }
  return Seal(Kind::kDrive, message);
}

absl::StatusOr<DriveState> DecodeDrive(std::string_view record) {
  v1::Drive message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kDrive, record, message));
  DriveState state = {message.draft_id()};
  const absl::StatusOr<LocalizerState> filter = DecodeState(message.filter());
  const absl::StatusOr<LocalizerState> wheels = DecodeState(message.wheels());
  if (filter.ok() && wheels.ok()) state.drive.front_end = {*filter, *wheels};
  Binder io = {.reading = true};
  Bind(io, message, state.drive);
  if (!io.ok) return Corrupt("its drive is malformed");
  // A gap in the numbers says that the path does not go on from the stretch before.
  if (!state.drive.front_end) ++state.drive.next.serial;
  return state;
}

}  // namespace rumbo::stored
