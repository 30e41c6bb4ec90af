#include <fmt/core.h>

#include "client/formats/ros/sensor_rules.h"
#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

// A receiver's messages are in its antenna's frame. A pose's are in the map's, and of the base
// unless they name a child.
absl::Status AddFix(const Stream& stream, std::uint32_t index, Rig& rig) {
  const bool is_on_earth = stream.kind == Kind::kNavSat;
  const std::string& frame = is_on_earth ? stream.first->frame : stream.first->child_frame;
  if (index == rig.robot.fixes.size()) rig.robot.fixes.emplace_back();
  if (!rig.options.given.HasFix(rig.robot, index) && (is_on_earth || !frame.empty())) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<TfPath> mount, rig.MountOf(frame));
    if (mount) {
      rig.robot.fixes[index].robot_from_sensor = Flattened(mount->At(stream.first->stamp));
    } else {
      rig.chooser.Warn(fmt::format(
          "tf does not say where {} is on {}; taking it to be at the centre, unless --robot says",
          Quoted(frame), Quoted(rig.base_frame)));
    }
  }
  rig.chooser.Use(stream, fmt::format("fixes[{}]", index));
  const auto convert = [index, kind = stream.kind](const Message& message) {
    const std::optional<Fix> fix = FixOf(message, kind, index);
    return fix ? std::optional(Reading{message.stamp, *fix}) : std::nullopt;
  };
  rig.sensors.push_back({&stream, convert});
  return absl::OkStatus();
}

}  // namespace

absl::Status AddFixes(Rig& rig) {
  const TopicOptions& options = rig.options;
  if (options.fixes.size() > kMaxFixSensors)
    return absl::InvalidArgumentError("--fix-topic is given more often than the limit of 4");
  const auto objection = [&options](const Stream& stream) {
    if (stream.kind != Kind::kNavSat) return "--fix-topic or --reference-topic would choose it";
    if (!stream.has_place) return "its receiver never has a fix";
    return options.takes_earth_fixes ? "" : "no map states its place on the Earth";
  };
  const Streams all = options.fixes.empty() || options.fixes[0] == "none"
                          ? rig.chooser.OfKind({Kind::kNavSat, Kind::kPose})
                          : rig.chooser.OfKind({Kind::kNavSat, Kind::kPose, Kind::kOdometry});
  std::uint32_t index = 0;
  for (const std::string& asked :
       options.fixes.empty() ? std::vector<std::string>(1) : options.fixes) {
    const absl::StatusOr<const Stream*> stream =
        rig.chooser.Choose({"--fix-topic", "/fix$", all, objection}, asked);
    if (!stream.ok() && asked.empty()) {
      rig.chooser.Warn("no fixes are used: " + std::string(stream.status().message()));
      break;
    }
    RUMBO_RETURN_IF_ERROR(stream.status());
    if (*stream != nullptr) RUMBO_RETURN_IF_ERROR(AddFix(**stream, index++, rig));
  }
  return absl::OkStatus();
}

}  // namespace rumbo::formats::ros
