#include "client/formats/ros/messages.h"

#include <map>

#include "client/formats/ros/cursor.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::size_t kLongestName = 256;
constexpr std::size_t kMostJoints = 1000;

// ROS 1 packs a message's fields. ROS 2 has the same fields in CDR, which aligns them.
class Fields : public Cursor {
 public:
  explicit Fields(const Envelope& envelope)
      : Cursor(Body(envelope)),
        is_ros1_(envelope.topic->encoding == Encoding::kRos1),
        log_time_(envelope.log_time) {}

  std::string Name() {
    std::string_view name = String().substr(0, kLongestName);
    if (name.starts_with('/')) name.remove_prefix(1);
    return std::string(name.substr(0, name.find('\0')));
  }

  Message Header() {
    if (is_ros1_) Number<std::uint32_t>();
    const Stamp seconds = is_ros1_ ? Stamp{Number<std::uint32_t>()} : Number<std::int32_t>();
    const Stamp stamp = seconds * kSecond + Number<std::uint32_t>();
    return {.stamp = stamp == 0 ? log_time_ : stamp, .frame = Name()};
  }

  template <std::size_t kCount>
  std::array<double, kCount> Doubles() {
    std::array<double, kCount> values;
    for (double& value : values) value = Number<double>();
    return values;
  }

  template <typename T>
  std::vector<T> List() {
    std::vector<T> values(Count(sizeof(T)));
    for (T& value : values) value = Number<T>();
    return values;
  }

  Eigen::Vector3d Vector() { return Eigen::Vector3d(Doubles<3>().data()); }

  Eigen::Isometry3d Pose() {
    const Eigen::Translation3d position(Vector());
    return position * Eigen::Quaterniond(Doubles<4>().data()).normalized();
  }

 private:
  static Cursor Body(const Envelope& envelope) {
    const std::string_view data = *envelope.data;
    if (envelope.topic->encoding == Encoding::kRos1) return Cursor(data);
    // The second of four bytes is 0 or 1 for classic CDR, 6 or 7 for its second version, and odd
    // for little-endian.
    if (data.size() < 4 || data[0] != 0 || (data[1] / 2 != 0 && data[1] / 2 != 3))
      return Cursor("");
    return Cursor(data.substr(4), data[1] < 2 ? 8 : 4, data[1] % 2 == 0);
  }

  bool is_ros1_;
  Stamp log_time_;
};

void ReadScan(Fields& in, Scan& scan) {
  scan.angle_min_rad = in.Number<float>();
  in.Number<float>();  // angle_max, which is often a beam off.
  scan.angle_increment_rad = in.Number<float>();
  scan.time_increment_s = in.Number<float>();
  in.Number<float>();  // scan_time.
  scan.range_min_m = in.Number<float>();
  scan.range_max_m = std::min(in.Number<float>(), 1e6F);
  scan.ranges_m = in.List<float>();
  // Some drivers give it a sign, or another unit. The ranges are still good.
  const double sweep_s = scan.time_increment_s * static_cast<double>(scan.ranges_m.size());
  if (!(sweep_s >= 0 && sweep_s <= 1)) scan.time_increment_s = 0;
}

void ReadImu(Fields& in, Message& message) {
  in.Doubles<4 + 9>();  // The orientation, and its covariance.
  message.gyro = in.Vector();
  // Drivers' variances are mostly guesses, so only "not measured" is heeded.
  if (IsUnmeasured(in.Doubles<9>()[0])) message.gyro.reset();
  message.acceleration = in.Vector();
}

void ReadOdometry(Fields& in, Message& message) {
  message.child_frame = in.Name();
  message.pose = in.Pose();
  in.Doubles<36>();
  const std::array<double, 6> twist = in.Doubles<6>();
  message.velocity = {twist[0], twist[1], twist[5]};
}

}  // namespace

Kind KindOf(const Topic& topic) {
  static const std::map<std::string, Kind> by_type = {
      {"sensor_msgs/LaserScan", Kind::kScan},
      {"nav_msgs/Odometry", Kind::kOdometry},
      {"sensor_msgs/Imu", Kind::kImu},
      {"sensor_msgs/JointState", Kind::kJoints},
      {"tf2_msgs/TFMessage", Kind::kTransforms},
      {"tf/tfMessage", Kind::kTransforms},
      {"geometry_msgs/PoseStamped", Kind::kPose},
      {"geometry_msgs/PoseWithCovarianceStamped", Kind::kPose},
      {"geometry_msgs/TransformStamped", Kind::kPose}};
  const auto found = by_type.find(topic.type);
  return found == by_type.end() || topic.encoding == Encoding::kOther ? Kind::kOther
                                                                      : found->second;
}

std::optional<std::vector<Message>> Decode(const Envelope& envelope) {
  const Kind kind = KindOf(*envelope.topic);
  Fields in(envelope);
  std::vector<Message> messages;
  const std::size_t count = kind == Kind::kTransforms ? in.Count(70) : 1;
  while (messages.size() < std::min(count, kMaxTopics) && in.ok()) {
    Message& message = messages.emplace_back(in.Header());
    if (kind == Kind::kScan) {
      ReadScan(in, message.scan);
    } else if (kind == Kind::kImu) {
      ReadImu(in, message);
    } else if (kind == Kind::kOdometry) {
      ReadOdometry(in, message);
    } else if (kind == Kind::kJoints) {
      const std::size_t joints = in.Count(4);
      if (joints > kMostJoints) return std::nullopt;
      while (message.joints.size() < joints) message.joints.push_back(in.Name());
      message.positions = in.List<double>();
    } else {
      if (kind == Kind::kTransforms || envelope.topic->type.ends_with("TransformStamped"))
        message.child_frame = in.Name();
      message.pose = in.Pose();
    }
  }
  if (!in.ok()) return std::nullopt;
  return messages;
}

Pose2 Flattened(const Eigen::Isometry3d& pose) {
  return {pose(0, 3), pose(1, 3), std::atan2(pose(1, 0), pose(0, 0))};
}

}  // namespace rumbo::formats::ros
