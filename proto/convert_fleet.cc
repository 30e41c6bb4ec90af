// What operators see: sessions, poses and events.

#include <utility>

#include "proto/convert.h"
#include "proto/wire_values.h"
#include "rumbo/v1/fleet_service.pb.h"

namespace rumbo {
namespace {

void Fill(const Uncertain& number, v1::Uncertain& out) {
  out.set_value(number.value);
  out.set_sigma(number.sigma);
}

Uncertain UncertainOf(const v1::Uncertain& number) { return {number.value(), number.sigma()}; }

// These two copy the fields of a list such as kLearnedFields, by their names.
template <typename Message>
void FillFields(const auto& fields, const auto& learned, Message& out) {
  for (const auto& [name, field] : fields) {
    Fill(learned.*field, static_cast<v1::Uncertain&>(*Message::GetReflection()->MutableMessage(
                             &out, Message::descriptor()->FindFieldByName(name))));
  }
}

template <typename Message>
void ReadFields(const auto& fields, const Message& message, auto& learned) {
  for (const auto& [name, field] : fields) {
    learned.*field =
        UncertainOf(static_cast<const v1::Uncertain&>(Message::GetReflection()->GetMessage(
            message, Message::descriptor()->FindFieldByName(name))));
  }
}

void Fill(const LearnedCalibration& learned, v1::LearnedCalibration& out) {
  FillFields(kLearnedFields, learned, out);
  for (const Uncertain& offset : learned.lidar_time_offsets_s)
    Fill(offset, *out.add_lidar_time_offsets_s());
  for (const Uncertain& yaw : learned.lidar_yaws_rad) Fill(yaw, *out.add_lidar_yaws_rad());
  for (const LearnedFixSensor& sensor : learned.fixes)
    FillFields(kLearnedFixFields, sensor, *out.add_fixes());
}

LearnedCalibration CalibrationOf(const v1::LearnedCalibration& message) {
  LearnedCalibration learned;
  ReadFields(kLearnedFields, message, learned);
  for (const v1::Uncertain& offset : message.lidar_time_offsets_s())
    learned.lidar_time_offsets_s.push_back(UncertainOf(offset));
  for (const v1::Uncertain& yaw : message.lidar_yaws_rad())
    learned.lidar_yaws_rad.push_back(UncertainOf(yaw));
  for (const v1::LearnedFixSensor& sensor : message.fixes())
    ReadFields(kLearnedFixFields, sensor, learned.fixes.emplace_back());
  return learned;
}

}  // namespace

void ToProto(const SessionInfo& session, v1::Session& out) {
  out.set_robot_id(session.robot_id);
  ToProto(session.robot, *out.mutable_robot());
  out.set_map_id(session.map_id);
  out.set_map_version(session.map_version);
  ToProto(session.estimate, *out.mutable_estimate());
  out.set_connected(session.connected);
  out.set_idle_s(session.idle_s);
  out.set_applied_sequence(session.applied_sequence);
  out.set_durable_sequence(session.durable_sequence);
  out.set_readings_applied(session.readings_applied);
  out.set_readings_dropped(session.readings_dropped);
  out.set_matches_failed(session.matches_failed);
  out.set_sightings_matched(session.sightings.matched);
  out.set_sightings_unknown(session.sightings.unknown);
  out.set_sightings_unmatched(session.sightings.unmatched);
  for (const std::string& name : session.silent_sensors) out.add_silent_sensors(name);
  for (const auto& [sensor, fault, detail] : session.diagnoses) {
    v1::Diagnosis& diagnosis = *out.add_diagnoses();
    diagnosis.set_sensor(sensor);
    diagnosis.set_fault(fault);
    diagnosis.set_detail(detail);
  }
  for (const auto& [pose, weight] : session.possible_places) {
    v1::PossiblePlace& place = *out.add_possible_places();
    ToProto(pose, *place.mutable_pose());
    place.set_weight(weight);
  }
  Fill(session.calibration, *out.mutable_calibration());
  if (!session.mapping.map_id.empty()) ToProto(session.mapping, *out.mutable_mapping());
  out.set_map_digest(session.map_digest);
  out.set_stale(session.stale);
  if (session.station) ToProto(*session.station, *out.mutable_station());
  for (const std::string& map_id : session.possible_map_ids) out.add_possible_map_ids(map_id);
}

SessionInfo FromProto(const v1::Session& session) {
  std::vector<Diagnosis> diagnoses;
  for (const v1::Diagnosis& diagnosis : session.diagnoses())
    diagnoses.push_back({diagnosis.sensor(), diagnosis.fault(), diagnosis.detail()});
  std::vector<PossiblePlace> places;
  for (const v1::PossiblePlace& place : session.possible_places())
    places.push_back({FromProto(place.pose()), place.weight()});
  return {
      .robot_id = session.robot_id(),
      .robot = FromProto(session.robot()),
      .map_id = session.map_id(),
      .map_version = session.map_version(),
      .estimate = FromProto(session.estimate()),
      .connected = session.connected(),
      .idle_s = session.idle_s(),
      .applied_sequence = session.applied_sequence(),
      .durable_sequence = session.durable_sequence(),
      .readings_applied = session.readings_applied(),
      .readings_dropped = session.readings_dropped(),
      .matches_failed = session.matches_failed(),
      .sightings = {session.sightings_matched(), session.sightings_unknown(),
                    session.sightings_unmatched()},
      .silent_sensors = {session.silent_sensors().begin(), session.silent_sensors().end()},
      .calibration = CalibrationOf(session.calibration()),
      .diagnoses = std::move(diagnoses),
      .possible_places = std::move(places),
      .mapping = FromProto(session.mapping()),
      .map_digest = session.map_digest(),
      .stale = session.stale(),
      .station = session.has_station() ? std::optional(FromProto(session.station())) : std::nullopt,
      .possible_map_ids = {session.possible_map_ids().begin(), session.possible_map_ids().end()}};
}

void ToProto(const RobotPose& pose, v1::RobotPose& out) {
  out.set_robot_id(pose.robot_id);
  out.set_map_id(pose.map_id);
  ToProto(pose.estimate, *out.mutable_estimate());
  out.set_gone_since_unix_s(pose.gone_since_unix_s);
  out.set_map_version(pose.map_version);
  out.set_map_digest(pose.map_digest);
  out.set_stale_since_unix_s(pose.stale_since_unix_s);
  if (!pose.mapping.map_id.empty()) ToProto(pose.mapping, *out.mutable_mapping());
}

RobotPose FromProto(const v1::RobotPose& pose) {
  return {pose.robot_id(), pose.map_id(), FromProto(pose.estimate()), pose.gone_since_unix_s(),
          pose.map_version(), FromProto(pose.mapping()), pose.map_digest(),
          // An older server tells only of robots that have gone.
          std::max(pose.stale_since_unix_s(), pose.gone_since_unix_s())};
}

void ToProto(const FleetEvent& event, v1::Event& out) {
  out.set_kind(ToWire<v1::EventKind>(event.kind));
  out.set_unix_s(event.unix_s);
  out.set_robot_id(event.robot_id);
  out.set_map_id(event.map_id);
  out.set_map_version(event.map_version);
  if (event.pose) ToProto(*event.pose, *out.mutable_pose());
  out.set_caller(event.caller);
  out.set_detail(event.detail);
  out.set_incident_id(event.incident_id);
}

FleetEvent FromProto(const v1::Event& event) {
  return {FromWire<EventKind>(event.kind()),
          event.unix_s(),
          event.robot_id(),
          event.map_id(),
          event.map_version(),
          event.has_pose() ? std::optional(FromProto(event.pose())) : std::nullopt,
          event.caller(),
          event.detail(),
          event.incident_id()};
}

}  // namespace rumbo
