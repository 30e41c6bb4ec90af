#include "client/bridge/settings.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <variant>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/formats/diagnostics.h"
#include "client/ros/src/protocol.h"
#include "core/base/check_ranges.h"
#include "core/base/overloaded.h"
#include "core/base/status_macros.h"
#include "proto/types.h"

namespace rumbo::bridge {
namespace {

using rumbo_ros::Type;
using rumbo_ros::Typed;

struct Parameter {
  std::string name;
  std::variant<bool*, double*, std::string*, Settings::Names*, std::vector<double>*> value;
  bool is_live = false;  // Whether it may change while the node runs.
};

std::vector<Parameter> AmclParametersOf(Settings& s) {
  std::vector<Parameter> all = {{"base_frame_id", &s.base_frame_id, true},
                                {"odom_frame_id", &s.odom_frame_id, true},
                                {"global_frame_id", &s.global_frame_id, true},
                                {"scan_topic", &s.scan_topic, true},
                                {"map_topic", &s.map_topic, true},
                                {"tf_broadcast", &s.tf_broadcast, true},
                                {"transform_tolerance", &s.transform_tolerance, true},
                                {"first_map_only", &s.first_map_only, true},
                                {"laser_min_range", &s.laser_min_range, true},
                                {"laser_max_range", &s.laser_max_range, true},
                                {"always_reset_initial_pose", &s.always_reset_initial_pose},
                                {"publish_map", &s.publish_map},
                                {"site_file", &s.site_file},
                                {"initial_station", &s.initial_station}};
  if (s.is_ros1) {
    all.insert(all.end(), {{"use_map_topic", &s.use_map_topic},
                           {"initial_pose_x", &s.initial_pose.x},
                           {"initial_pose_y", &s.initial_pose.y},
                           {"initial_pose_a", &s.initial_pose.yaw}});
  } else {
    all.insert(all.end(), {{"set_initial_pose", &s.set_initial_pose, true},
                           {"initial_pose.x", &s.initial_pose.x, true},
                           {"initial_pose.y", &s.initial_pose.y, true},
                           {"initial_pose.yaw", &s.initial_pose.yaw, true},
                           {"autostart_node", &s.autostart_node},
                           {"bond_heartbeat_period", &s.bond_heartbeat_period}});
  }
  return all;
}

std::vector<Parameter> SlamParametersOf(Settings& s) {
  return {{"base_frame", &s.base_frame_id},
          {"odom_frame", &s.odom_frame_id},
          {"map_frame", &s.global_frame_id},
          {"scan_topic", &s.scan_topic},
          {"map_name", &s.map_topic},
          {"mode", &s.mode},
          {"resolution", &s.resolution},
          {"min_laser_range", &s.laser_min_range},
          {"max_laser_range", &s.laser_max_range},
          {"map_update_interval", &s.map_update_interval, true},
          {"transform_publish_period", &s.transform_publish_period, true},
          {"transform_timeout", &s.transform_tolerance, true},
          {"map_file_name", &s.map_file_name},
          {"map_start_pose", &s.map_start_pose},
          {"map_start_at_dock", &s.map_start_at_dock}};
}

std::vector<Parameter> ParametersOf(Settings& s) {
  std::vector<Parameter> all = {{"more_scan_topics", &s.more_scan_topics},
                                {"cloud_topics", &s.cloud_topics},
                                {"cloud_min_height", &s.cloud_band.min_m},
                                {"cloud_max_height", &s.cloud_band.max_m},
                                {"navsat_topics", &s.navsat_topics},
                                {"fix_topics", &s.fix_topics},
                                {"landmarks_file", &s.landmarks_file},
                                {"map_latitude", &s.map_latitude},
                                {"map_longitude", &s.map_longitude},
                                {"map_altitude", &s.map_altitude},
                                {"map_yaw", &s.map_yaw},
                                {"imu_topic", &s.imu_topic},
                                {"odom_topic", &s.odom_topic},
                                {"scan_time_offset", &s.scan_time_offset},
                                {"imu_time_offset", &s.imu_time_offset},
                                {"tracking_bound_m", &s.tracking.bound_m},
                                {"tracking_bound_rad", &s.tracking.bound_rad},
                                {"server", &s.server},
                                {"server_program", &s.server_program},
                                {"server_timeout", &s.server_timeout},
                                {"robot_id", &s.robot_id},
                                {"map_id", &s.map_id},
                                {"token_file", &s.token_file},
                                {"tls", &s.tls},
                                {"tls_ca", &s.tls_ca},
                                {"tls_cert", &s.tls_cert},
                                {"tls_key", &s.tls_key}};
  std::ranges::copy(s.is_slam ? SlamParametersOf(s) : AmclParametersOf(s), std::back_inserter(all));
  return all;
}

std::string TypedValue(const Parameter& parameter) {
  return std::visit(
      Overloaded{[](bool* value) { return Typed(Type::kBool, *value ? "true" : "false"); },
                 [](double* value) { return Typed(Type::kNumber, fmt::to_string(*value)); },
                 [](std::string* value) { return Typed(Type::kText, *value); },
                 [](Settings::Names* names) {
                   return Typed(Type::kNames, fmt::to_string(fmt::join(*names, "\n")));
                 },
                 [](std::vector<double>* numbers) {
                   return Typed(Type::kNumbers, fmt::to_string(fmt::join(*numbers, "\n")));
                 }},
      parameter.value);
}

// YAML makes an integer of "1", and of a robot named 7.
absl::Status Assign(const Parameter& parameter, const std::string& typed) {
  const auto type = static_cast<Type>(typed[0]);
  const std::string text = typed.empty() ? "" : typed.substr(1);
  const char* wanted = std::visit(
      Overloaded{
          [&](bool* value) {
            *value = text == "true";
            return type == Type::kBool ? nullptr : "true or false";
          },
          [&](double* value) {
            const bool is_number = (type == Type::kNumber || type == Type::kInteger) &&
                                   absl::SimpleAtod(text, value) && !std::isnan(*value);
            return is_number ? nullptr : "a number";
          },
          [&](std::string* value) {
            const bool has_slash =
                (parameter.name.ends_with("frame_id") || parameter.name.ends_with("_frame")) &&
                text.starts_with('/');
            *value = text.substr(has_slash ? 1 : 0);
            return type == Type::kText || type == Type::kInteger ? nullptr : "text";
          },
          [&](Settings::Names* names) {
            *names = absl::StrSplit(text, '\n', absl::SkipEmpty());
            return type == Type::kNames || type == Type::kText ? nullptr : "a list of names";
          },
          [&](std::vector<double>* numbers) {
            bool is_sound = type == Type::kNumbers;
            numbers->clear();
            for (const absl::string_view word : absl::StrSplit(text, '\n', absl::SkipEmpty()))
              is_sound &= absl::SimpleAtod(word, &numbers->emplace_back()) &&
                          std::isfinite(numbers->back());
            return is_sound ? nullptr : "a list of numbers";
          }},
      parameter.value);
  if (wanted == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(
      fmt::format("the parameter {} must be {}{}", parameter.name, wanted,
                  type == Type::kOther ? "" : ", not " + formats::Quoted(text)));
}

absl::Status CheckTogether(const Settings& s) {
  const bool has_place = std::abs(s.map_latitude) <= 90 && std::abs(s.map_longitude) <= 360;
  const bool needs_place = (!s.navsat_topics.empty() && s.map_id.empty()) ||
                           std::min(s.map_latitude, s.map_longitude) < Settings::kUnset;
  const char* fault = nullptr;
  if (s.laser_max_range > 0 && s.laser_max_range <= std::max(s.laser_min_range, 0.0) + 0.01)
    fault = s.is_slam ? "the parameter max_laser_range must be above min_laser_range"
                      : "the parameter laser_max_range must be above laser_min_range";
  if (s.cloud_band.min_m >= s.cloud_band.max_m)
    fault = "the parameter cloud_max_height must be above cloud_min_height";
  if (s.navsat_topics.size() + s.fix_topics.size() > kMaxFixSensors)
    fault = "the parameters navsat_topics and fix_topics may name 4 topics in all";
  if (needs_place && !has_place)
    fault = "the parameters map_latitude and map_longitude must give the map's origin, in degrees";
  if (!s.map_id.empty() && (has_place || !s.landmarks_file.empty()))
    fault = "with the parameter map_id, the landmarks and the place on the Earth are the server's";
  if (s.publish_map && s.map_id.empty())
    fault = "the parameter publish_map needs map_id, which names a map on the server";
  if (s.mode != "mapping" && s.mode != "localization")
    fault = "the parameter mode must be mapping or localization";
  if (s.mode == "localization" && s.map_file_name.empty() == s.map_id.empty())
    fault = "the mode localization needs one of the parameters map_file_name and map_id";
  if (!s.map_start_pose.empty() && s.map_start_pose.size() != 3)
    fault = "the parameter map_start_pose must be [x, y, yaw]";
  return fault == nullptr ? absl::OkStatus() : absl::InvalidArgumentError(fault);
}

absl::Status Apply(Words words, bool is_running, Settings& s) {
  const std::vector<Parameter> all = ParametersOf(s);
  for (; words.size() >= 2; words = words.subspan(2)) {
    const auto known = std::ranges::find(all, words[0], &Parameter::name);
    if (known == all.end()) continue;
    const std::string before = TypedValue(*known);
    RUMBO_RETURN_IF_ERROR(Assign(*known, words[1]));
    s.set_initial_pose |= known->name.starts_with("initial_pose_");
    if (!is_running || known->is_live || TypedValue(*known) == before) continue;
    return absl::FailedPreconditionError(
        fmt::format("the parameter {} cannot change while the node is configured; set it in the "
                    "parameter file, or after a cleanup",
                    known->name));
  }
  const TrackingLimit loosest;
  RUMBO_RETURN_IF_ERROR(CheckRanges(
      "the parameter ",
      {{s.is_slam ? "transform_timeout" : "transform_tolerance", s.transform_tolerance, 0, 3600},
       {"resolution", s.resolution, 0.01, 0.5},
       {"map_update_interval", s.map_update_interval, 0, 1e6},
       {"server_timeout", s.server_timeout, 1, 3600},
       {"scan_time_offset", s.scan_time_offset, -4e9, 4e9},
       {"imu_time_offset", s.imu_time_offset, -4e9, 4e9},
       {"tracking_bound_m", s.tracking.bound_m, 0.01, loosest.bound_m},
       {"tracking_bound_rad", s.tracking.bound_rad, 0.01, loosest.bound_rad}}));
  RUMBO_RETURN_IF_ERROR(CheckTogether(s));
  if (!s.is_slam) return absl::OkStatus();
  s.tf_broadcast = s.transform_publish_period > 0;
  s.publish_map = !s.builds_map() && !s.map_id.empty();
  s.set_initial_pose =
      (s.map_start_at_dock || !s.map_start_pose.empty()) && !(s.map_file_name + s.map_id).empty();
  if (!s.map_start_pose.empty())
    s.initial_pose = {s.map_start_pose[0], s.map_start_pose[1], s.map_start_pose[2]};
  return absl::OkStatus();
}

Settings DefaultsFor(Role role) {
  if (role == Role::kAmcl2) return {};
  if (role == Role::kSlamToolbox) {
    return {.is_slam = true,
            .scan_topic = "/scan",
            .map_topic = "/map",
            .transform_tolerance = 0.2,
            .laser_min_range = 0,
            .laser_max_range = 20};
  }
  return {.is_ros1 = true,
          .base_frame_id = "base_link",
          .use_map_topic = false,
          .transform_tolerance = 0.1};
}

}  // namespace

absl::StatusOr<Settings> Settings::Read(Role role, const std::string& name_space, Words given) {
  Settings settings = DefaultsFor(role);
  RUMBO_RETURN_IF_ERROR(Apply(given, false, settings));
  if (settings.robot_id.empty()) {
    std::array<char, 256> host = {};
    gethostname(host.data(), host.size() - 1);
    settings.robot_id = host.data() + (name_space == "/" ? "" : name_space);
  }
  RUMBO_RETURN_IF_ERROR(ValidateId("the parameter robot_id", settings.robot_id));
  return settings;
}

absl::StatusOr<Settings> Settings::Changed(Words changes) const {
  Settings changed = *this;
  RUMBO_RETURN_IF_ERROR(Apply(changes, true, changed));
  return changed;
}

std::vector<std::string> Settings::Defaults(Role role) {
  Settings defaults = DefaultsFor(role);
  std::vector<std::string> words;
  for (const Parameter& parameter : ParametersOf(defaults))
    words.insert(words.end(), {parameter.name, TypedValue(parameter)});
  return words;
}

}  // namespace rumbo::bridge
