#include "client/formats/ros/sensors/sensor.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr double kSameClockWithinS = 1;

void CheckClocks(const std::vector<Sensor>& sensors, const Chooser& chooser) {
  const auto [early, late] = std::ranges::minmax_element(
      sensors, {}, [](const Sensor& sensor) { return sensor.stream->lag_s; });
  const double apart_s = late->stream->lag_s - early->stream->lag_s;
  if (apart_s <= kSameClockWithinS) return;
  chooser.Warn(
      fmt::format("{} is stamped {:.1f} s behind {}, as if by another clock; a topic flag set to "
                  "\"none\" leaves one out",
                  Quoted(late->stream->topic.name), apart_s, Quoted(early->stream->topic.name)));
}

absl::Status NothingUsable(const Survey& survey) {
  std::vector<std::string> names;
  names.reserve(survey.topics.size());
  for (const auto& [name, stream] : survey.topics) names.push_back(Quoted(name));
  return absl::InvalidArgumentError(fmt::format(
      "has no usable sensor: no LaserScan, PointCloud2, Odometry, Imu or wheels' JointState, and "
      "no odom in tf. Its topics: {}",
      fmt::join(std::span(names).first(std::min<std::size_t>(names.size(), 30)), ", ")));
}

}  // namespace

absl::StatusOr<std::optional<TfPath>> Rig::MountOf(const std::string& frame) {
  for (const Stream* link : tree().Ancestry(frame)) {
    if (link->first->child_frame == base_frame) break;
    chooser.Use(*link, "mounts");
  }
  return TfPath::Find(chooser.survey(), tree(), base_frame, frame);
}

absl::StatusOr<std::vector<Sensor>> FindSensors(Chooser& chooser, const TopicOptions& options,
                                                Robot& robot) {
  Rig rig = {chooser, options, robot};
  RUMBO_ASSIGN_OR_RETURN(const Streams lidars, ChooseLidars(rig));
  RUMBO_RETURN_IF_ERROR(AddOdometry(lidars, rig));
  RUMBO_RETURN_IF_ERROR(AddLidars(lidars, rig));
  for (const auto add : {AddWheels, AddGyro, AddFixes}) RUMBO_RETURN_IF_ERROR(add(rig));
  if (rig.sensors.empty()) return NothingUsable(chooser.survey());
  if (const absl::Status valid = Validate(robot); !valid.ok())
    return Reworded(valid, "tf gives a mount that cannot be: ");
  CheckClocks(rig.sensors, chooser);
  return std::move(rig.sensors);
}

}  // namespace rumbo::formats::ros
