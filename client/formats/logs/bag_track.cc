#include "client/formats/logs/bag_track.h"

#include <algorithm>

#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

using ros::Kind;
using ros::Stream;
using Track = std::vector<TrackPoint>;

constexpr const char* kOfTruth = "truth|mocap|vicon";
// Beyond it, the robot is taken to stand still.
constexpr Stamp kLongestRepeat = 200 * kMillisecond;

absl::StatusOr<Track> PosesOf(const ros::Survey& survey, const Stream& stream) {
  RUMBO_ASSIGN_OR_RETURN(auto reader, ros::MessageReader::Open(survey, stream));
  Track track;
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const ros::Message* message, reader.Next());
    if (message == nullptr) break;
    // While it has lost the robot, motion capture writes NaN or zeros, or repeats the last pose.
    const Pose2 pose = Flattened(message->pose);
    const bool is_stale = !track.empty() && pose == track.back().pose &&
                          message->stamp < track.back().stamp + kLongestRepeat;
    if (message->has_rotation && std::isfinite(pose.x + pose.y) && !is_stale)
      track.push_back({message->stamp, pose});
  }
  std::ranges::stable_sort(track, {}, &TrackPoint::stamp);
  return track;
}

absl::StatusOr<Track> PosesInTf(ros::Chooser& chooser, const std::string& asked) {
  const ros::Survey& survey = chooser.survey();
  RUMBO_ASSIGN_OR_RETURN(
      const Stream* odometry,
      chooser.Choose({"--reference-topic", "^/tf$", ros::OdometryTransforms(chooser)}, asked));
  if (odometry == nullptr) return Track();
  const ros::TfTree& tree = *ros::Owner::Of(survey, *odometry).tree;
  const ros::Streams above = tree.Ancestry(odometry->first->frame);
  if (above.empty()) return Track();
  const Stream& correction = *above[0];
  RUMBO_ASSIGN_OR_RETURN(
      const std::optional<ros::TfPath> path,
      ros::TfPath::Find(survey, tree, correction.first->frame, odometry->first->child_frame));
  Track track;
  for (const Stamp stamp : path ? path->stamps() : std::vector<Stamp>()) {
    // Until a localizer has sent its first, there is no pose. Those of a static one always hold.
    if (stamp > 0 && (correction.count == 1 || stamp >= correction.first->stamp))
      track.push_back({stamp, Flattened(path->At(stamp))});
  }
  if (!track.empty()) {
    chooser.Warn("the reference is tf's " + Quoted(correction.first->frame) + " to " +
                 Quoted(odometry->first->child_frame) +
                 ", which may be another localizer's result");
  }
  return track;
}

absl::StatusOr<Track> TrackOf(ros::Chooser& chooser, const std::string& asked, bool or_tf) {
  if (asked == "tf" || asked.ends_with("/tf"))
    return PosesInTf(chooser, asked == "tf" ? "" : asked);
  const auto objection = [](const Stream& stream) {
    const bool is_likely = (stream.kind == Kind::kPose || ros::IsAbsolute(stream)) &&
                           !stream.topic.type.ends_with("PointStamped") &&
                           !ros::Matches(stream.topic.name, "goal|initial|/odom$");
    return is_likely ? "" : "it is no reference";
  };
  RUMBO_ASSIGN_OR_RETURN(const Stream* stream,
                         chooser.Choose({"--reference-topic", kOfTruth,
                                         chooser.OfKind({Kind::kPose, Kind::kOdometry}), objection},
                                        asked));
  if (stream == nullptr) return or_tf && asked.empty() ? PosesInTf(chooser, "") : Track();
  if (asked.empty() && !ros::Matches(stream->topic.name, kOfTruth)) {
    chooser.Warn("taking " + Quoted(stream->topic.name) +
                 " for the robot's true poses; --reference-topic names another");
  }
  return PosesOf(chooser.survey(), *stream);
}

}  // namespace

absl::StatusOr<Track> ReadBagTrack(const Path& path, const std::string& topic, const Warn& warn,
                                   bool or_tf) {
  RUMBO_ASSIGN_OR_RETURN(const auto survey, ros::Survey::Of(path, warn));
  ros::Chooser chooser(*survey, [&](const std::string& text) { warn(Located(path, 0, text)); });
  absl::StatusOr<Track> track = TrackOf(chooser, topic, or_tf);
  if (!track.ok()) return Reworded(track.status(), Located(path, 0, ""));
  return track;
}

}  // namespace rumbo::formats
