#include "client/bridge/inputs.h"

#include <fmt/core.h>

#include "absl/strings/numbers.h"
#include "proto/stored/map_record.h"

namespace rumbo::bridge {
namespace {

constexpr const char* kPoseType = "geometry_msgs/PoseWithCovarianceStamped";
constexpr const char* kGridType = "nav_msgs/OccupancyGrid";
constexpr const char* kTransformsType = "tf2_msgs/TFMessage";

}  // namespace

std::map<std::string, Inputs::Input> Inputs::Wanted() {
  const auto add = [this](std::optional<Reading> reading) {
    if (reading) amcl_.AddReading(*std::move(reading));
  };
  const auto scan = std::bind_front(&Inputs::TakeScan, this);
  std::map<std::string, Input> all;
  all["/tf"] = {kTransformsType, Delivery::kBusyReliable,
                [this](Message& message, Kind) { tf_.Add(message, false); }};
  all["/tf_static"] = {kTransformsType, Delivery::kLatched,
                       [this](Message& message, Kind) { tf_.Add(message, true); }};
  if (!settings_.builds_map()) {
    all["initialpose"] = {kPoseType, Delivery::kReliable,
                          [this](Message& message, Kind) { amcl_.SetPose(message).IgnoreError(); }};
  }
  all[settings_.odom_topic] = {"nav_msgs/Odometry", Delivery::kBusySensor,
                               [this](Message& message, Kind) { TakeOdometry(message); }};
  all[settings_.imu_topic] = {
      "sensor_msgs/Imu", Delivery::kBusySensor,
      [this, add](Message& message, Kind) { add(sensors_.GyroOf(message)); }};
  all[settings_.scan_topic] = {"sensor_msgs/LaserScan", Delivery::kLidar, scan};
  for (const std::string& topic : settings_.more_scan_topics)
    all[topic] = {"sensor_msgs/LaserScan", Delivery::kLidar, scan};
  for (const std::string& topic : settings_.cloud_topics)
    all[topic] = {"sensor_msgs/PointCloud2", Delivery::kLargeLidar, scan};
  std::uint32_t sensor = 0;
  for (const auto& [topics, type] : {std::pair(&settings_.navsat_topics, "sensor_msgs/NavSatFix"),
                                     std::pair(&settings_.fix_topics, kPoseType)}) {
    for (const std::string& topic : *topics) {
      all[topic] = {type, Delivery::kSensor,
                    [this, add, index = sensor++](Message& message, Kind kind) {
                      add(sensors_.FixOf(message, kind, index));
                    }};
    }
  }
  if (!settings_.gives_map() && settings_.use_map_topic)
    all[settings_.map_topic] = {kGridType, Delivery::kLatched};
  if (!settings_.gives_map() && !settings_.use_map_topic)
    all[rumbo_ros::kServedMap] = {kGridType, Delivery::kService};
  all.erase("");
  return all;
}

void Inputs::Subscribe() {
  const std::map<std::string, Input> before = std::exchange(inputs_, Wanted());
  for (const auto& [topic, input] : before) {
    if (!inputs_.contains(topic)) port_.Send({"unsubscribe", topic});
  }
  for (const auto& [topic, input] : inputs_)
    port_.Send({"subscribe", topic, input.type, std::string(1, static_cast<char>(input.delivery))});
  FollowOdomFrame();
}

formats::ros::Topic Inputs::TopicOf(const std::string& type) const {
  using formats::ros::Encoding;
  return formats::ros::Topic::Named("", type, settings_.is_ros1 ? Encoding::kRos1 : Encoding::kCdr);
}

void Inputs::Take(const Frame& frame) {
  const std::string& name = frame[1];
  const formats::ros::Topic topic = TopicOf(frame[2]);
  const auto found = inputs_.find(name);
  const bool is_wanted = found != inputs_.end();
  if (topic.type == kGridType &&
      (is_wanted ? !found->second.take : name == rumbo_ros::kServedMap)) {
    TakeMap(frame);
    return;
  }
  if (!is_wanted) return;
  const Input& input = found->second;
  const Kind kind = KindOf(topic);
  const bool is_of_use =
      input.delivery == Delivery::kLidar || input.delivery == Delivery::kLargeLidar
          ? kind == Kind::kScan || kind == Kind::kCloud
          : input.take && kind == KindOf(TopicOf(input.type));
  std::optional<std::vector<Message>> messages;
  if (is_of_use) messages = Decode(formats::ros::Envelope{&topic, 0, frame[3]});
  if (!messages) {
    const std::string cause =
        !is_of_use ? fmt::format("its type is {}, not {}", formats::Quoted(topic.type), input.type)
        : kind == Kind::kCloud
            ? "it lacks x, y or z, has over 2 million points, or its data is shorter than it says"
            : "it is malformed";
    problems_.NoteBriefly("topic " + name, fmt::format("a message on {} is left out: {}",
                                                       formats::Quoted(name), cause));
    return;
  }
  if (frame.size() < 5 || !absl::SimpleAtoi(frame[4], &arrival_) || arrival_ < 0) arrival_ = 0;
  for (Message& message : *messages) input.take(message, kind);
  if (kind != Kind::kTransforms) return;
  FollowOdomFrame();
  // A latched topic would not be sent to the next bridge.
  if (input.delivery == Delivery::kLatched && !messages->empty())
    port_.Keep("tf " + messages->back().child_frame, frame);
}

absl::Status Inputs::TakePose(const std::string& bytes) {
  const formats::ros::Topic topic = TopicOf(kPoseType);
  const auto messages = Decode(formats::ros::Envelope{&topic, 0, bytes});
  return messages ? amcl_.SetPose(messages->front())
                  : absl::InvalidArgumentError("it is malformed");
}

void Inputs::TakeMap(const Frame& frame) {
  const formats::ros::Topic topic = TopicOf(kGridType);
  std::optional<formats::ros::GridMessage> message =
      DecodeGrid(formats::ros::Envelope{&topic, 0, frame[3]});
  if (!message) {
    problems_.Note("map", Level::kError, "ROS's map is left out: it is malformed");
    return;
  }
  TakeGrid(std::move(message->grid), message->frame);
}

void Inputs::TakeKeptMap(const std::string& record, const std::string& frame_id) {
  if (absl::StatusOr<Map> map = stored::DecodeMap(record); map.ok() && map->grid)
    TakeGrid(*std::move(map->grid), frame_id);
}

void Inputs::TakeGrid(OccupancyGrid grid, const std::string& frame_id) {
  const bool had_map = map_.from_ros() != nullptr;
  if (settings_.gives_map() || !map_.TakeFromRos(std::move(grid))) return;
  // As a record, it takes the node a small part of the message's memory.
  port_.Keep("map", {"grid", stored::EncodeMap(*map_.from_ros()), frame_id});
  if (had_map) amcl_.NoteNewMap();
  problems_.Mend("frame of the map");
  if (frame_id.empty() || frame_id == settings_.global_frame_id) return;
  problems_.Note(
      "frame of the map", Level::kWarn,
      fmt::format("the map is in the frame {}, but is taken to be in global_frame_id {}",
                  formats::Quoted(frame_id), formats::Quoted(settings_.global_frame_id)));
}

void Inputs::TakeScan(Message& message, Kind kind) {
  std::optional<Reading> scan = sensors_.ScanOf(std::move(message), kind, arrival_);
  if (!scan) return;
  amcl_.AddScan(*std::move(scan));
  CheckOdometry();
}

// The filter gets the topic. Map to odom is still taken against tf, which may have other odometry.
void Inputs::TakeOdometry(const Message& message) {
  const std::optional<Eigen::Isometry3d> base = sensors_.BaseOf(message);
  if (!base) return;
  amcl_.AddReading({message.stamp, OdometryPose{Flattened(*base)}});
  if (!tf_has_odometry_) amcl_.AddOdomFrame(message.stamp, *base);
}

void Inputs::FollowOdomFrame() {
  const auto found = tf_.Find(settings_.odom_frame_id, settings_.base_frame_id);
  if (std::exchange(tf_has_odometry_, found.ok()) != found.ok()) amcl_.ForgetOdomFrame();
  if (!found.ok() || !amcl_.AddOdomFrame(found->stamp, found->target_from_source)) return;
  if (found->stamp != 0 && settings_.odom_topic.empty())
    amcl_.AddReading({found->stamp, OdometryPose{Flattened(found->target_from_source)}});
}

void Inputs::CheckOdometry() {
  const Correction& correction = amcl_.correction();
  const Stamp stamp = correction.odometry_stamp();
  const bool is_known = correction.OdometryAt().has_value();
  if (is_known && (stamp == 0 || stamp > amcl_.now() - 3 * kSecond)) {
    problems_.Mend("odometry");
    return;
  }
  const auto found = tf_.Find(settings_.odom_frame_id, settings_.base_frame_id);
  problems_.Note("odometry", Level::kError,
                 fmt::format("map to odom needs the odometry from {} to {}: {}",
                             formats::Quoted(settings_.odom_frame_id),
                             formats::Quoted(settings_.base_frame_id),
                             is_known ? "its last stamp is over 3 s behind the scans"
                                      : std::string(found.status().message())));
}

}  // namespace rumbo::bridge
