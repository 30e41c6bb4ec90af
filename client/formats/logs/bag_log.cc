#include "client/formats/logs/bag_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "client/formats/logs/merged_log.h"
#include "client/formats/ros/mounts.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

using ros::Message;
using Stream = ros::Survey::Stream;
using Data = decltype(Reading::data);
// Gives nothing for a message that is of no use.
using Convert = std::function<std::optional<Data>(Message&)>;

constexpr Stamp kLongestRepeat =
    200 * kMillisecond;  // Beyond it, the robot is taken to stand still.
constexpr double kSameClockWithinS = 1;

void Ignore(const std::string& /*warning*/) {}

// Each topic is read by itself, so it does not matter how the bag has interleaved them.
class TopicLog final : public Log {
 public:
  TopicLog(const ros::Bag& bag, const Stream& stream, Convert convert)
      : reader_(bag.Read(
            [name = stream.topic.name, kind = ros::KindOf(stream.topic)](const ros::Topic& topic) {
              return topic.name == name && ros::KindOf(topic) == kind;
            },
            Ignore)),
        convert_(std::move(convert)) {}

  absl::StatusOr<std::optional<Reading>> Next() override {
    while (true) {
      RUMBO_ASSIGN_OR_RETURN(const std::optional<ros::Envelope> envelope, reader_->Next());
      if (!envelope) return std::nullopt;
      if (!envelope->data) continue;
      for (Message& message : ros::Decode(*envelope).value_or(std::vector<Message>())) {
        if (std::optional<Data> data = convert_(message))
          return Reading{message.stamp, *std::move(data)};
      }
    }
  }

  double progress() const override { return reader_->progress(); }

 private:
  std::unique_ptr<ros::Container> reader_;
  Convert convert_;
};

Convert PosesOf(const Stream& stream) {
  const bool is_transform = ros::KindOf(stream.topic) == ros::Kind::kTransforms;
  return
      [is_transform, child = stream.first->child_frame](Message& message) -> std::optional<Data> {
        if (is_transform && message.child_frame != child) return std::nullopt;
        return OdometryPose{ros::Flattened(message.pose)};
      };
}

// Some drivers fill in the twist alone.
Convert OdometryOf(const Stream& stream) {
  if (stream.moves || stream.kind != ros::Kind::kOdometry) return PosesOf(stream);
  return [](Message& message) { return OdometryVelocity{message.velocity}; };
}

Convert EncodersOf(const ros::Sensors& sensors, const Robot& robot, const Warn& warn) {
  const Stream& stream = *sensors.joints;
  const bool in_ticks = stream.positions_are_whole && stream.largest_position > 0;
  if (in_ticks)
    warn("the positions on " + Quoted(stream.topic.name) +
         " are whole numbers; taking them for ticks, not radians");
  const double scale = in_ticks || !robot.drive ? 1 : robot.drive->ticks_per_revolution / (2 * kPi);
  const bool wraps = !in_ticks && stream.largest_position < 2 * kPi + 1e-3;
  const bool skids = robot.drive && robot.drive->type == DriveType::kDifferential &&
                     sensors.wheel_joints.size() == 4;
  return [=, names = sensors.wheel_joints, last = std::array<double, kMaxWheels>()](
             Message& message) mutable -> std::optional<Data> {
    Encoders encoders = {.wheels = names.size()};
    for (std::size_t i = 0; i < names.size(); ++i) {
      const auto index = static_cast<std::size_t>(std::ranges::find(message.joints, names[i]) -
                                                  message.joints.begin());
      if (index >= std::min(message.joints.size(), message.positions.size())) return std::nullopt;
      double position = message.positions[index];
      if (wraps && std::isfinite(position)) position = last[i] += WrapAngle(position - last[i]);
      encoders.ticks[i] = position * scale;
    }
    const auto [a, b, c, d] = encoders.ticks;
    return skids ? Encoders{{(a + c) / 2, (b + d) / 2}, 2} : encoders;
  };
}

void CheckClocks(const std::vector<std::pair<const Stream*, Convert>>& used, const Warn& warn) {
  const auto [early, late] =
      std::ranges::minmax_element(used, {}, [](const auto& use) { return use.first->lag_s; });
  const double apart_s = late->first->lag_s - early->first->lag_s;
  if (apart_s <= kSameClockWithinS) return;
  warn(
      fmt::format("{} is stamped {:.1f} s behind {}, as if by another clock; a topic flag set to "
                  "\"none\" leaves one out",
                  Quoted(late->first->topic.name), apart_s, Quoted(early->first->topic.name)));
}

absl::Status NothingUsable(const ros::Survey& survey) {
  std::vector<std::string> names;
  names.reserve(survey.topics.size());
  for (const auto& [name, stream] : survey.topics) names.push_back(Quoted(name));
  return absl::InvalidArgumentError(fmt::format(
      "has no usable sensor: no LaserScan, Odometry, Imu or wheels' JointState, and no odom in tf. "
      "Its topics: {}",
      fmt::join(std::span(names).first(std::min<std::size_t>(names.size(), 30)), ", ")));
}

absl::StatusOr<std::unique_ptr<Log>> OpenSensors(const ros::Bag& bag, const ros::Survey& survey,
                                                 Robot& robot, const Warn& warn,
                                                 const TopicOptions& options) {
  RUMBO_ASSIGN_OR_RETURN(const ros::Sensors sensors,
                         ros::ChooseSensors(survey, options, robot, warn));
  RUMBO_RETURN_IF_ERROR(ros::FindMounts(survey, sensors, robot, warn));
  std::vector<std::pair<const Stream*, Convert>> used;
  used.reserve(sensors.scans.size() + 3);
  for (std::uint32_t lidar = 0; lidar < sensors.scans.size(); ++lidar) {
    used.emplace_back(sensors.scans[lidar], [lidar](Message& message) {
      message.scan.lidar = lidar;
      return std::move(message.scan);
    });
  }
  if (sensors.odometry != nullptr)
    used.emplace_back(sensors.odometry, OdometryOf(*sensors.odometry));
  if (sensors.joints != nullptr)
    used.emplace_back(sensors.joints, EncodersOf(sensors, robot, warn));
  if (sensors.imu != nullptr) {
    used.emplace_back(sensors.imu, [](Message& message) -> std::optional<Data> {
      if (!message.gyro) return std::nullopt;
      return ImuSample{message.gyro->x(), message.gyro->y(), message.gyro->z()};
    });
  }
  if (used.empty()) return NothingUsable(survey);
  CheckClocks(used, warn);
  std::vector<std::unique_ptr<Log>> logs;
  logs.reserve(used.size());
  for (auto& [stream, convert] : used)
    logs.push_back(std::make_unique<TopicLog>(bag, *stream, std::move(convert)));
  return Merge(std::move(logs), robot);
}

}  // namespace

bool IsBag(const Path& path) { return ros::Bag::Is(path); }

absl::StatusOr<std::unique_ptr<Log>> OpenBagLog(const Path& path, Robot& robot, const Warn& warn,
                                                const TopicOptions& options) {
  RUMBO_ASSIGN_OR_RETURN(const auto bag, ros::Bag::Open(path));
  RUMBO_ASSIGN_OR_RETURN(const ros::Survey survey, ros::Survey::Of(*bag, warn));
  auto log = OpenSensors(
      *bag, survey, robot, [&](const std::string& text) { warn(Located(path, 0, text)); }, options);
  if (!log.ok()) return Reworded(log.status(), Located(path, 0, ""));
  return log;
}

absl::StatusOr<std::vector<TrackPoint>> ReadBagTrack(const Path& path, const std::string& topic,
                                                     const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(const auto bag, ros::Bag::Open(path));
  RUMBO_ASSIGN_OR_RETURN(const ros::Survey survey, ros::Survey::Of(*bag, warn));
  const absl::StatusOr<const Stream*> stream = ros::ChooseReference(survey, topic, warn);
  if (!stream.ok()) return Reworded(stream.status(), Located(path, 0, ""));
  std::vector<TrackPoint> track;
  if (*stream == nullptr) return track;
  for (TopicLog poses(*bag, **stream, PosesOf(**stream));;) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<Reading> reading, poses.Next());
    if (!reading) break;
    // While it has lost the robot, motion capture writes NaN, or repeats the last pose.
    const Pose2& pose = std::get<OdometryPose>(reading->data).odom_from_robot;
    const bool is_stale = !track.empty() && pose == track.back().pose &&
                          reading->stamp < track.back().stamp + kLongestRepeat;
    if (std::isfinite(pose.x + pose.y + pose.yaw) && !is_stale)
      track.push_back({reading->stamp, pose});
  }
  std::ranges::stable_sort(track, {}, &TrackPoint::stamp);
  return track;
}

absl::StatusOr<std::vector<BagTopic>> ListBagTopics(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const auto bag, ros::Bag::Open(path));
  RUMBO_ASSIGN_OR_RETURN(const ros::Survey survey, ros::Survey::Of(*bag, Ignore));
  std::vector<BagTopic> topics;
  topics.reserve(survey.topics.size());
  for (const auto& [name, stream] : survey.topics)
    topics.push_back({name, stream.topic.type, stream.count});
  return topics;
}

}  // namespace rumbo::formats
