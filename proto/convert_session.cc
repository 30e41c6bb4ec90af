// What describes a session: its robot, its options and its state.

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "rumbo/v1/fleet_service.pb.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo {
namespace {

void SetUnlessZero(double value, double& field) {
  if (value != 0) field = value;
}

static_assert(v1::DriveType_MAX == kDriveTypeNames.size());

Drive DriveOf(const v1::Drive& message) {
  Drive drive = {
      .type = static_cast<DriveType>(std::clamp<int>(message.type(), 1, v1::DriveType_MAX) - 1),
      .wheel_radius_m = {message.wheel_radius_m().begin(), message.wheel_radius_m().end()},
      .ticks_per_revolution = message.ticks_per_revolution(),
      .track_m = message.track_m(),
      .wheelbase_m = message.wheelbase_m(),
      .counter_modulus = message.counter_modulus(),
      .steering_offset_rad = message.steering_offset_rad(),
      .effective_track_m = message.effective_track_m()};
  SetUnlessZero(message.wheel_variance_m2_per_m(), drive.wheel_variance_m2_per_m);
  SetUnlessZero(message.sideways_variance_m2_per_m(), drive.sideways_variance_m2_per_m);
  return drive;
}

Lidar LidarOf(const v1::Lidar& message) {
  Lidar lidar = {.robot_from_lidar = FromProto(message.mount()),
                 .upside_down = message.upside_down(),
                 .sweep_s = message.sweep_s(),
                 .time_offset_s = message.time_offset_s()};
  SetUnlessZero(message.range_sigma_m(), lidar.range_sigma_m);
  if (message.has_range_sigma_fraction()) {
    lidar.range_sigma_fraction = message.range_sigma_fraction();
  }
  const v1::BeamFilter& keep = message.keep();
  lidar.keep.range_min_m = keep.range_min_m();
  if (keep.has_range_max_m()) lidar.keep.range_max_m = keep.range_max_m();
  if (keep.has_angle_min_rad()) lidar.keep.angle_min_rad = keep.angle_min_rad();
  if (keep.has_angle_max_rad()) lidar.keep.angle_max_rad = keep.angle_max_rad();
  return lidar;
}

void Fill(const Lidar& lidar, v1::Lidar& message) {
  ToProto(lidar.robot_from_lidar, *message.mutable_mount());
  message.set_upside_down(lidar.upside_down);
  message.set_range_sigma_m(lidar.range_sigma_m);
  message.set_range_sigma_fraction(lidar.range_sigma_fraction);
  message.set_sweep_s(lidar.sweep_s);
  message.set_time_offset_s(lidar.time_offset_s);
  v1::BeamFilter& keep = *message.mutable_keep();
  keep.set_range_min_m(lidar.keep.range_min_m);
  keep.set_range_max_m(lidar.keep.range_max_m);
  keep.set_angle_min_rad(lidar.keep.angle_min_rad);
  keep.set_angle_max_rad(lidar.keep.angle_max_rad);
}

// The API's enums have the core's values plus one, and zero for the default.
template <typename Wire, typename Enum>
Wire WireValue(Enum value) {
  return static_cast<Wire>(static_cast<int>(value) + 1);
}

template <typename Enum, std::size_t kCount>
absl::Status SetUnlessZero(const char* name, int value,
                           const std::array<const char*, kCount>& /*names*/, Enum& field) {
  if (value < 0 || std::cmp_greater(value, kCount)) {
    return absl::InvalidArgumentError(
        absl::StrCat("options.", name, " has the unknown value ", value));
  }
  if (value != 0) field = static_cast<Enum>(value - 1);
  return absl::OkStatus();
}

void Fill(const LocalizerOptions& options, v1::SessionOptions& out) {
  out.set_late_window_s(ToSeconds(options.late_window));
  out.set_sources(WireValue<v1::Sources>(options.sources));
  out.set_grid_model(WireValue<v1::GridModel>(options.grid_model));
  out.set_beam_gate(options.beam_gate);
  v1::LandmarkOptions& landmarks = *out.mutable_landmarks();
  landmarks.set_association_radius_m(options.landmarks.association_radius_m);
  landmarks.set_fewest_landmarks(options.landmarks.fewest_landmarks);
  landmarks.set_prediction_only(options.landmarks.prediction_only);
  v1::IcpOptions& icp = *out.mutable_icp();
  icp.set_metric(WireValue<v1::IcpMetric>(options.icp.metric));
  icp.set_covariance(WireValue<v1::IcpCovariance>(options.icp.covariance));
  icp.set_fixed_sigma_m(options.icp.fixed_sigma_m);
  icp.set_fixed_sigma_rad(options.icp.fixed_sigma_rad);
  icp.set_keyframe_distance_m(options.icp.keyframe_distance_m);
  icp.set_keyframe_angle_rad(options.icp.keyframe_angle_rad);
}

absl::StatusOr<LocalizerOptions> OptionsOf(const v1::SessionOptions& message) {
  LocalizerOptions options;
  if (const double window_s = message.late_window_s(); window_s != 0) {
    options.late_window = std::abs(window_s) < 1e6 ? FromSeconds(window_s) : 0;
  }
  const v1::IcpOptions& icp = message.icp();
  RUMBO_RETURN_IF_ERROR(
      SetUnlessZero("sources", message.sources(), kSourcesNames, options.sources));
  RUMBO_RETURN_IF_ERROR(
      SetUnlessZero("icp.metric", icp.metric(), kIcpMetricNames, options.icp.metric));
  RUMBO_RETURN_IF_ERROR(SetUnlessZero("icp.covariance", icp.covariance(), kIcpCovarianceNames,
                                      options.icp.covariance));
  SetUnlessZero(icp.fixed_sigma_m(), options.icp.fixed_sigma_m);
  SetUnlessZero(icp.fixed_sigma_rad(), options.icp.fixed_sigma_rad);
  SetUnlessZero(icp.keyframe_distance_m(), options.icp.keyframe_distance_m);
  SetUnlessZero(icp.keyframe_angle_rad(), options.icp.keyframe_angle_rad);
  RUMBO_RETURN_IF_ERROR(
      SetUnlessZero("grid_model", message.grid_model(), kGridModelNames, options.grid_model));
  SetUnlessZero(message.beam_gate(), options.beam_gate);
  const v1::LandmarkOptions& landmarks = message.landmarks();
  SetUnlessZero(landmarks.association_radius_m(), options.landmarks.association_radius_m);
  options.landmarks.fewest_landmarks =
      static_cast<int>(std::clamp(landmarks.fewest_landmarks(), 1U, 1U << 30U));
  options.landmarks.prediction_only = landmarks.prediction_only();
  return options;
}

void Fill(const LearnedCalibration& learned, v1::LearnedCalibration& out) {
  for (const auto& [name, field] : kLearnedFields) {
    auto& number =
        static_cast<v1::Uncertain&>(*v1::LearnedCalibration::GetReflection()->MutableMessage(
            &out, v1::LearnedCalibration::descriptor()->FindFieldByName(name)));
    number.set_value((learned.*field).value);
    number.set_sigma((learned.*field).sigma);
  }
  for (const auto& [value, sigma] : learned.lidar_time_offsets_s) {
    v1::Uncertain& offset = *out.add_lidar_time_offsets_s();
    offset.set_value(value);
    offset.set_sigma(sigma);
  }
}

LearnedCalibration CalibrationOf(const v1::LearnedCalibration& message) {
  LearnedCalibration learned;
  for (const auto& [name, field] : kLearnedFields) {
    const auto& number =
        static_cast<const v1::Uncertain&>(v1::LearnedCalibration::GetReflection()->GetMessage(
            message, v1::LearnedCalibration::descriptor()->FindFieldByName(name)));
    learned.*field = {number.value(), number.sigma()};
  }
  for (const v1::Uncertain& offset : message.lidar_time_offsets_s())
    learned.lidar_time_offsets_s.push_back({offset.value(), offset.sigma()});
  return learned;
}

}  // namespace

void ToProto(const Robot& robot, v1::Robot& out) {
  if (const auto& drive = robot.drive) {
    v1::Drive& message = *out.mutable_drive();
    message.set_type(WireValue<v1::DriveType>(drive->type));
    message.mutable_wheel_radius_m()->Add(drive->wheel_radius_m.begin(),
                                          drive->wheel_radius_m.end());
    message.set_ticks_per_revolution(drive->ticks_per_revolution);
    message.set_track_m(drive->track_m);
    message.set_wheelbase_m(drive->wheelbase_m);
    message.set_counter_modulus(drive->counter_modulus);
    message.set_wheel_variance_m2_per_m(drive->wheel_variance_m2_per_m);
    message.set_sideways_variance_m2_per_m(drive->sideways_variance_m2_per_m);
    message.set_steering_offset_rad(drive->steering_offset_rad);
    message.set_effective_track_m(drive->effective_track_m);
  }
  for (const Lidar& lidar : robot.lidars) Fill(lidar, *out.add_lidars());
  ToProto(robot.sightings.robot_from_sensor, *out.mutable_sightings()->mutable_mount());
  out.mutable_sightings()->set_range_sigma_m(robot.sightings.range_sigma_m);
  out.mutable_sightings()->set_bearing_sigma_rad(robot.sightings.bearing_sigma_rad);
  out.mutable_imu()->set_roll_rad(robot.imu.roll_rad);
  out.mutable_imu()->set_pitch_rad(robot.imu.pitch_rad);
  out.mutable_imu()->set_gyro_noise_rad_per_sqrt_s(robot.imu.gyro_noise_rad_per_sqrt_s);
  out.mutable_imu()->set_time_offset_s(robot.imu.time_offset_s);
  out.mutable_sightings()->set_time_offset_s(robot.sightings.time_offset_s);
  v1::Odometry& odometry = *out.mutable_odometry();
  odometry.set_time_offset_s(robot.odometry.time_offset_s);
  odometry.set_position_variance_m2_per_m(robot.odometry.position_variance_m2_per_m);
  odometry.set_yaw_variance_rad2_per_m(robot.odometry.yaw_variance_rad2_per_m);
  odometry.set_yaw_variance_rad2_per_rad(robot.odometry.yaw_variance_rad2_per_rad);
  for (const FixSensor& sensor : robot.fixes) {
    v1::FixSensor& message = *out.add_fixes();
    ToProto(sensor.robot_from_sensor, *message.mutable_mount());
    message.set_position_sigma_m(sensor.position_sigma_m);
    message.set_yaw_sigma_rad(sensor.yaw_sigma_rad);
    message.set_time_offset_s(sensor.time_offset_s);
  }
}

Robot FromProto(const v1::Robot& robot) {
  Robot result = {
      .imu = {.roll_rad = robot.imu().roll_rad(), .pitch_rad = robot.imu().pitch_rad()}};
  SetUnlessZero(robot.imu().gyro_noise_rad_per_sqrt_s(), result.imu.gyro_noise_rad_per_sqrt_s);
  result.sightings.robot_from_sensor = FromProto(robot.sightings().mount());
  SetUnlessZero(robot.sightings().range_sigma_m(), result.sightings.range_sigma_m);
  SetUnlessZero(robot.sightings().bearing_sigma_rad(), result.sightings.bearing_sigma_rad);
  result.imu.time_offset_s = robot.imu().time_offset_s();
  result.sightings.time_offset_s = robot.sightings().time_offset_s();
  const v1::Odometry& odometry = robot.odometry();
  result.odometry.time_offset_s = odometry.time_offset_s();
  SetUnlessZero(odometry.position_variance_m2_per_m(), result.odometry.position_variance_m2_per_m);
  SetUnlessZero(odometry.yaw_variance_rad2_per_m(), result.odometry.yaw_variance_rad2_per_m);
  SetUnlessZero(odometry.yaw_variance_rad2_per_rad(), result.odometry.yaw_variance_rad2_per_rad);
  for (const v1::FixSensor& message : robot.fixes()) {
    FixSensor& sensor = result.fixes.emplace_back(FixSensor{
        .robot_from_sensor = FromProto(message.mount()), .time_offset_s = message.time_offset_s()});
    SetUnlessZero(message.position_sigma_m(), sensor.position_sigma_m);
    SetUnlessZero(message.yaw_sigma_rad(), sensor.yaw_sigma_rad);
  }
  if (robot.has_drive()) result.drive = DriveOf(robot.drive());
  if (!robot.lidars().empty()) result.lidars.clear();
  for (const v1::Lidar& lidar : robot.lidars()) result.lidars.push_back(LidarOf(lidar));
  return result;
}

void ToProto(const SessionConfig& config, v1::Open& out) {
  out.set_robot_id(config.robot_id);
  ToProto(config.robot, *out.mutable_robot());
  out.set_map_id(config.map_id);
  out.set_map_version(config.map_version);
  out.set_fresh_start(config.fresh_start);
  out.set_follow_latest_map(config.follow_latest_map);
  if (config.start) ToProto(*config.start, *out.mutable_start());
  v1::SessionOptions& options = *out.mutable_options();
  options.set_estimate_every_reading(config.estimate_every_reading);
  Fill(config.localizer, options);
}

absl::StatusOr<SessionConfig> FromProto(const v1::Open& open) {
  const v1::DriveType type = open.robot().drive().type();
  if (open.robot().has_drive() && (type == 0 || !v1::DriveType_IsValid(type))) {
    return absl::InvalidArgumentError(
        "robot.drive.type must be differential, mecanum, tricycle, ackermann or skid_steer");
  }
  const v1::SessionOptions& options = open.options();
  SessionConfig config = {.robot_id = open.robot_id(),
                          .robot = FromProto(open.robot()),
                          .map_id = open.map_id(),
                          .map_version = open.map_version(),
                          .estimate_every_reading = options.estimate_every_reading(),
                          .fresh_start = open.fresh_start(),
                          .follow_latest_map = open.follow_latest_map()};
  if (open.has_start()) config.start = FromProto(open.start());
  RUMBO_ASSIGN_OR_RETURN(config.localizer, OptionsOf(options));
  RUMBO_RETURN_IF_ERROR(Validate(config));
  return config;
}

void ToProto(const SessionChange& change, v1::Change& out) {
  if (const auto* map = std::get_if<MapChange>(&change)) {
    v1::ChangeMap& message = *out.mutable_map();
    message.set_map_id(map->map_id);
    message.set_map_version(map->map_version);
    message.set_follow_latest(map->follow_latest);
    if (map->pose) ToProto(*map->pose, *message.mutable_pose());
  } else if (const auto* lidar = std::get_if<Lidar>(&change)) {
    Fill(*lidar, *out.mutable_lidar());
  } else {
    out.mutable_search();
  }
}

absl::StatusOr<SessionChange> FromProto(const v1::Change& change) {
  if (change.has_lidar()) return LidarOf(change.lidar());
  if (change.has_search()) return NewSearch{};
  if (!change.has_map()) {
    return absl::InvalidArgumentError(
        "batch.change is empty, or of a kind that this version does not know");
  }
  MapChange map = {
      change.map().map_id(), change.map().map_version(), {}, change.map().follow_latest()};
  if (change.map().has_pose()) map.pose = FromProto(change.map().pose());
  return map;
}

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
  Fill(session.calibration, *out.mutable_calibration());
}

SessionInfo FromProto(const v1::Session& session) {
  std::vector<Diagnosis> diagnoses;
  for (const v1::Diagnosis& diagnosis : session.diagnoses())
    diagnoses.push_back({diagnosis.sensor(), diagnosis.fault(), diagnosis.detail()});
  return {.robot_id = session.robot_id(),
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
          .diagnoses = std::move(diagnoses)};
}

void ToProto(const RobotPose& pose, v1::RobotPose& out) {
  out.set_robot_id(pose.robot_id);
  out.set_map_id(pose.map_id);
  ToProto(pose.estimate, *out.mutable_estimate());
  out.set_gone_since_unix_s(pose.gone_since_unix_s);
}

RobotPose FromProto(const v1::RobotPose& pose) {
  return {pose.robot_id(), pose.map_id(), FromProto(pose.estimate()), pose.gone_since_unix_s()};
}

void ToProto(const FleetEvent& event, v1::Event& out) {
  out.set_kind(static_cast<v1::EventKind>(static_cast<int>(event.kind) + 1));
  out.set_unix_s(event.unix_s);
  out.set_robot_id(event.robot_id);
  out.set_map_id(event.map_id);
  out.set_map_version(event.map_version);
  if (event.pose) ToProto(*event.pose, *out.mutable_pose());
  out.set_caller(event.caller);
  out.set_detail(event.detail);
}

FleetEvent FromProto(const v1::Event& event) {
  return {static_cast<EventKind>(event.kind() - 1),
          event.unix_s(),
          event.robot_id(),
          event.map_id(),
          event.map_version(),
          event.has_pose() ? std::optional(FromProto(event.pose())) : std::nullopt,
          event.caller(),
          event.detail()};
}

}  // namespace rumbo
