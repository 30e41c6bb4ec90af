#include "client/cli/logs/log_input.h"

#include "client/cli/terminal.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/bag_track.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "core/map/map_frames.h"

namespace rumbo::cli {

absl::Status CheckDistinct(const formats::Path& output, const formats::Path& input) {
  std::error_code missing;
  if (!std::filesystem::equivalent(output, input, missing)) return absl::OkStatus();
  return formats::FileError(output, 0, "is an input, and will not be overwritten");
}

void LogInput::Arguments::Declare(const Command& command, const std::string& name) {
  command.Option(
      name, log,
      "A ROS bag, a CARMEN log, a server's recording, a CSV log folder or a RAWSEEDS folder");
  command.Option("--robot", robot, "The robot's description, robot.yaml");
  DeclareTopics(command, topics);
}

void DeclareTopics(const Command& command, formats::TopicOptions& topics) {
  const Command bags = command.Group("ROS bags (a topic \"none\" leaves that sensor out)");
  bags.Option("--scan-topic", topics.scans,
              "LaserScan or PointCloud2; once for each lidar, in their order");
  bags.Option("--odometry-topic", topics.odometry, "Odometry, or \"tf\"");
  bags.Option("--imu-topic", topics.imu, "Imu");
  bags.Option("--joints-topic", topics.joints, "JointState");
  bags.Option("--wheel-joint", topics.wheel_joints,
              "Once for each wheel: left before right, front before rear");
  bags.Option("--steering-joint", topics.steering_joints,
              "The steered wheel's, or once for each of two");
  bags.Option("--fix-topic", topics.fixes,
              "NavSatFix, or poses or points on the map; once for each sensor, in their order");
  bags.Option("--cloud-min-height", topics.band.min_m, -20, 20,
              "Lower points are left out, in metres");
  bags.Option("--cloud-max-height", topics.band.max_m, -20, 20, "Higher points are left out");
}

void DeclareReferenceTopic(const Command& command, std::string& topic) {
  command.Option("--reference-topic", topic,
                 "If the reference is a ROS bag, the topic with its poses, or \"tf\"");
}

absl::StatusOr<std::vector<TrackPoint>> ReadReference(const formats::Path& path,
                                                      const std::string& topic) {
  if (!formats::IsBag(path)) return formats::ReadTrack(path, PrintWarning);
  RUMBO_ASSIGN_OR_RETURN(std::vector<TrackPoint> track,
                         formats::ReadBagTrack(path, topic, PrintWarning, /*or_tf=*/true));
  if (track.empty())
    return formats::FileError(
        path, 0,
        "has no topic of true poses, and no map to odom in tf; name one with --reference-topic");
  return track;
}

absl::Status LogInput::Arguments::CheckOutput(const std::string& path) const {
  RUMBO_RETURN_IF_ERROR(CheckDistinct(path, log));
  RUMBO_RETURN_IF_ERROR(CheckDistinct(path, robot));
  const formats::Path name = formats::Path(path).filename();
  return formats::IsSensorFile(name) || formats::IsBag(log / name) ? CheckDistinct(path, log / name)
                                                                   : absl::OkStatus();
}

absl::StatusOr<LogInput> LogInput::Open(const Arguments& arguments, const formats::Warn& warn) {
  LogInput input;
  formats::TopicOptions topics = arguments.topics;
  if (!arguments.robot.empty()) {
    RUMBO_ASSIGN_OR_RETURN(input.robot_, formats::ReadRobotYaml(arguments.robot, &topics.given));
  }
  RUMBO_ASSIGN_OR_RETURN(input.log_, formats::OpenLog(arguments.log, input.robot_, warn, topics));
  return input;
}

absl::Status LogInput::PlaceOn(Map& map, std::optional<PoseReset>& start) {
  const formats::RecordedOrigin* recorded = origin();
  if (recorded == nullptr) return absl::OkStatus();
  const bool has_own = recorded->map != Map{};
  if (map == Map{} && !has_own && !recorded->config.map_id.empty())
    return absl::InvalidArgumentError(
        "the recording lacks its map, as a robot's token may not download that one; give --map");
  if (map == Map{}) map = recorded->map;
  if (has_own && map != recorded->map)
    map_from_recorded_ = FrameChange(PreparedMap(recorded->map), PreparedMap(map));
  if (start || !map_from_recorded_) return absl::OkStatus();
  const Estimate& first = recorded->estimate;
  if (first.stamp == 0) start = recorded->config.start;
  if (first.stamp != 0 && HasPose(first.status)) start = {first.map_from_robot, first.covariance};
  if (start) start = Transformed(*start, *map_from_recorded_);
  return absl::OkStatus();
}

absl::Status LogInput::ForEach(const std::string& label,
                               const std::function<absl::Status(Reading)>& take) {
  if (origin() != nullptr && origin()->leaves_map)
    PrintWarning("the robot goes on to another map; the readings from then on are left out");
  ProgressBar bar(label);
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(std::optional<Reading> reading, log_->Next());
    if (!reading) return absl::OkStatus();
    if (reading->kind() == ReadingKind::kEncoders && !robot_.drive) {
      return absl::InvalidArgumentError("the log has encoders, so --robot must describe the drive");
    }
    if (auto* pose = std::get_if<PoseReset>(&reading->data)) {
      if (!map_from_recorded_) continue;
      *pose = Transformed(*pose, *map_from_recorded_);
    }
    RUMBO_RETURN_IF_ERROR(take(*std::move(reading)));
    if (bar.due()) bar.Draw(log_->progress());
  }
}

}  // namespace rumbo::cli
