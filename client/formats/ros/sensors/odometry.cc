#include <fmt/core.h>

#include <algorithm>

#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

// The frame whose pose the odometry gives. It must be one that tf joins to the lidar, if any is.
std::string BaseFrame(const Stream* odometry, const Streams& transforms, const Streams& lidars,
                      const Rig& rig) {
  std::vector<std::string> likely;
  if (odometry != nullptr && !odometry->first->child_frame.empty())
    likely.push_back(odometry->first->child_frame);
  for (const Stream* link : transforms) likely.push_back(link->first->child_frame);
  likely.insert(likely.end(), {"base_link", "base_footprint"});
  if (!lidars.empty()) {
    for (const Stream* link : rig.tree().Ancestry(lidars[0]->first->frame)) {
      if (Matches(link->first->frame, "base_(link|footprint)$"))
        likely.push_back(link->first->frame);
    }
  }
  const auto found = std::ranges::find_if(likely, [&](const std::string& frame) {
    return rig.tree().Has(frame) &&
           (lidars.empty() || TfPath::Joins(rig.tree(), frame, lidars[0]->first->frame));
  });
  if (found == likely.end()) return likely[0];
  if (found != likely.begin() && odometry != nullptr && likely[0] == odometry->first->child_frame) {
    rig.chooser.Warn(fmt::format("{} is of the frame {}, which tf does not place; taking it for {}",
                                 Quoted(odometry->topic.name), Quoted(likely[0]), Quoted(*found)));
  }
  return *found;
}

}  // namespace

bool IsAbsolute(const Stream& stream) {
  return IsWorldFrame(stream.first->frame) || Matches(stream.topic.name, "truth|mocap|vicon");
}

Streams OdometryTransforms(const Chooser& chooser) {
  const auto rank = [](const Stream* link) {
    const std::string& child = link->first->child_frame;
    return std::pair(Matches(child, "base_link$"), Matches(child, "base"));
  };
  std::map<std::string, const Stream*> by_topic;
  for (const auto& [space, tree] : chooser.survey().trees) {
    for (const Stream* link : tree.TimedLinks()) {
      if (link->count < 2 || !IsOdomFrame(link->first->frame) || chooser.IsOfAnotherRobot(*link))
        continue;
      const Stream*& best = by_topic[link->topic.name];
      if (best == nullptr || rank(link) > rank(best)) best = link;
    }
  }
  Streams links;
  for (const auto& [topic, link] : by_topic) links.push_back(link);
  return links;
}

absl::Status AddOdometry(const Streams& lidars, Rig& rig) {
  Chooser& chooser = rig.chooser;
  const std::string& asked = rig.options.odometry;
  const bool asks_for_tf = asked == "tf" || asked.ends_with("/tf");
  const Streams topics = chooser.OfKind({Kind::kOdometry});
  const auto objection = [](const Stream& stream) -> std::string {
    if (!IsAbsolute(stream) || stream.topic.name.ends_with("/odom")) return "";
    return fmt::format(
        "its name or its frame, {}, is that of a reference; --odometry-topic takes it",
        Quoted(stream.first->frame));
  };
  RUMBO_ASSIGN_OR_RETURN(const Stream* odometry,
                         chooser.Choose({"--odometry-topic", "/odom$", topics, objection},
                                        asks_for_tf ? "none" : asked));
  if (odometry != nullptr) chooser.KeepToRobotOf(*odometry);
  if (odometry == nullptr && asked != "none") {
    RUMBO_ASSIGN_OR_RETURN(
        odometry, chooser.Choose({"--odometry-topic", "^/tf$", OdometryTransforms(chooser)},
                                 asked == "tf" ? "" : asked));
    if (odometry == nullptr && asks_for_tf)
      return absl::InvalidArgumentError("tf has no transform from an odom frame");
  }
  if (odometry != nullptr) chooser.KeepToRobotOf(*odometry);
  rig.base_frame = BaseFrame(odometry, OdometryTransforms(chooser), lidars, rig);
  if (odometry == nullptr) {
    chooser.WarnOfLeftOut(topics);
    return absl::OkStatus();
  }
  chooser.Use(*odometry, "odometry");
  // Some drivers fill in the twist alone.
  const bool has_poses = odometry->moves || odometry->kind != Kind::kOdometry;
  rig.sensors.push_back(
      {odometry, [has_poses](const Message& message) {
         return has_poses ? Reading{message.stamp, OdometryPose{Flattened(message.pose)}}
                          : Reading{message.stamp, OdometryVelocity{message.velocity}};
       }});
  return absl::OkStatus();
}

}  // namespace rumbo::formats::ros
