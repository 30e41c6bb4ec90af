// What opens a session, and what changes it.

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/wire_values.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo {
namespace {

template <typename Enum, std::size_t kCount>
absl::Status SetUnlessDefault(const char* name, int value,
                              const std::array<const char*, kCount>& /*names*/, Enum& field) {
  if (value < 0 || std::cmp_greater(value, kCount)) {
    return absl::InvalidArgumentError(
        absl::StrCat("options.", name, " has the unknown value ", value));
  }
  if (value != 0) field = FromWire<Enum>(value);
  return absl::OkStatus();
}

void Fill(const LocalizerOptions& options, v1::SessionOptions& out) {
  out.set_late_window_s(ToSeconds(options.late_window));
  out.set_sources(ToWire<v1::Sources>(options.sources));
  out.set_grid_model(ToWire<v1::GridModel>(options.grid_model));
  out.set_beam_gate(options.beam_gate);
  v1::LandmarkOptions& landmarks = *out.mutable_landmarks();
  landmarks.set_association_radius_m(options.landmarks.association_radius_m);
  landmarks.set_fewest_landmarks(options.landmarks.fewest_landmarks);
  landmarks.set_prediction_only(options.landmarks.prediction_only);
  v1::IcpOptions& icp = *out.mutable_icp();
  icp.set_metric(ToWire<v1::IcpMetric>(options.icp.metric));
  icp.set_covariance(ToWire<v1::IcpCovariance>(options.icp.covariance));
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
      SetUnlessDefault("sources", message.sources(), kSourcesNames, options.sources));
  RUMBO_RETURN_IF_ERROR(
      SetUnlessDefault("icp.metric", icp.metric(), kIcpMetricNames, options.icp.metric));
  RUMBO_RETURN_IF_ERROR(SetUnlessDefault("icp.covariance", icp.covariance(), kIcpCovarianceNames,
                                         options.icp.covariance));
  SetUnlessZero(icp.fixed_sigma_m(), options.icp.fixed_sigma_m);
  SetUnlessZero(icp.fixed_sigma_rad(), options.icp.fixed_sigma_rad);
  SetUnlessZero(icp.keyframe_distance_m(), options.icp.keyframe_distance_m);
  SetUnlessZero(icp.keyframe_angle_rad(), options.icp.keyframe_angle_rad);
  RUMBO_RETURN_IF_ERROR(
      SetUnlessDefault("grid_model", message.grid_model(), kGridModelNames, options.grid_model));
  SetUnlessZero(message.beam_gate(), options.beam_gate);
  const v1::LandmarkOptions& landmarks = message.landmarks();
  SetUnlessZero(landmarks.association_radius_m(), options.landmarks.association_radius_m);
  options.landmarks.fewest_landmarks =
      static_cast<int>(std::clamp(landmarks.fewest_landmarks(), 1U, 1U << 30U));
  options.landmarks.prediction_only = landmarks.prediction_only();
  return options;
}

}  // namespace

void ToProto(const SessionConfig& config, v1::Open& out) {
  out.set_robot_id(config.robot_id);
  ToProto(config.robot, *out.mutable_robot());
  out.set_map_id(config.map_id);
  out.set_map_version(config.map_version);
  out.set_fresh_start(config.fresh_start);
  out.set_follow_latest_map(config.follow_latest_map);
  out.set_build_map_id(config.build_map_id);
  out.set_mapping_stopped(config.mapping_stopped);
  out.mutable_floor_map_ids()->Add(config.floor_map_ids.begin(), config.floor_map_ids.end());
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
  SessionConfig config = {
      .robot_id = open.robot_id(),
      .robot = FromProto(open.robot()),
      .map_id = open.map_id(),
      .map_version = open.map_version(),
      .estimate_every_reading = options.estimate_every_reading(),
      .fresh_start = open.fresh_start(),
      .follow_latest_map = open.follow_latest_map(),
      .build_map_id = open.build_map_id(),
      .mapping_stopped = open.mapping_stopped() && !open.build_map_id().empty(),
      .floor_map_ids = {open.floor_map_ids().begin(), open.floor_map_ids().end()}};
  if (open.has_start()) config.start = FromProto(open.start());
  RUMBO_ASSIGN_OR_RETURN(config.localizer, OptionsOf(options));
  RUMBO_RETURN_IF_ERROR(Validate(config));
  return config;
}

void ToProto(const PoseFrame& frame, v1::LocalizeResponse& out) {
  out.set_map_id(frame.map_id);
  out.set_map_version(frame.map_version);
  out.set_map_digest(frame.map_digest);
  if (!frame.mapping.map_id.empty()) ToProto(frame.mapping, *out.mutable_mapping());
}

void ToProto(const SessionChange& change, v1::Change& out) {
  const auto* map = std::get_if<MapSwitch>(&change);
  if (map != nullptr && map->purpose == MapSwitch::Purpose::kStopMapping) {
    out.mutable_stop_mapping();
  } else if (map != nullptr && map->purpose == MapSwitch::Purpose::kStartMapping) {
    out.mutable_start_mapping()->set_map_id(map->map_id);
    if (map->pose) ToProto(*map->pose, *out.mutable_start_mapping()->mutable_pose());
  } else if (map != nullptr) {
    v1::ChangeMap& message = *out.mutable_map();
    message.set_map_id(map->map_id);
    message.set_map_version(map->map_version);
    message.set_follow_latest_map(map->follow_latest_map);
    if (map->pose) ToProto(*map->pose, *message.mutable_pose());
  } else if (const auto* lidar = std::get_if<Lidar>(&change)) {
    ToProto(*lidar, *out.mutable_lidar());
  } else {
    out.mutable_search();
  }
}

absl::StatusOr<SessionChange> FromProto(const v1::Change& change) {
  if (change.has_lidar()) return FromProto(change.lidar());
  if (change.has_search()) return NewSearch{};
  if (change.has_stop_mapping()) return MapSwitch{.purpose = MapSwitch::Purpose::kStopMapping};
  if (change.has_start_mapping()) {
    const v1::StartMapping& start = change.start_mapping();
    return MapSwitch{
        .map_id = start.map_id(),
        .pose = start.has_pose() ? std::optional(FromProto(start.pose())) : std::nullopt,
        .purpose = MapSwitch::Purpose::kStartMapping};
  }
  if (!change.has_map()) {
    return absl::InvalidArgumentError(
        "batch.change is empty, or of a kind that this version does not know");
  }
  MapSwitch map = {
      change.map().map_id(), change.map().map_version(), {}, change.map().follow_latest_map()};
  if (change.map().has_pose()) map.pose = FromProto(change.map().pose());
  return map;
}

}  // namespace rumbo
