#include "client/formats/ros/messages.h"

#include <fmt/core.h>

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
        is_xcdr2_(!is_ros1_ && envelope.data->size() > 1 && (*envelope.data)[1] > 1),
        log_time_(envelope.log_time) {}

  bool is_ros1() const { return is_ros1_; }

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

  // The length of a list of strings or structs. CDR's second version puts its size in bytes first.
  std::size_t CountOfComposites(std::size_t element_bytes) {
    if (is_xcdr2_) Number<std::uint32_t>();
    return Count(element_bytes);
  }

  void ReadPose(Message& message) {
    message.pose = Eigen::Translation3d(Vector());
    const Eigen::Quaterniond rotation(Doubles<4>().data());
    message.has_rotation = rotation.norm() > 0.1 && rotation.norm() < 10;
    if (message.has_rotation) message.pose.rotate(rotation.normalized());
  }

  Covariance3 PoseCovariance() {
    const std::array<double, 36> c = Doubles<36>();
    return {c[0], c[1], c[5], c[7], c[11], c[35]};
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
  bool is_xcdr2_;
  Stamp log_time_;
};

// The first echo of each beam that has one.
std::vector<float> FirstEchoes(Fields& in) {
  std::vector<float> firsts(in.CountOfComposites(4));
  for (float& first : firsts) {
    const std::vector<float> echoes = in.List<float>();
    if (!echoes.empty()) first = echoes[0];
  }
  return firsts;
}

void ReadScan(Fields& in, bool has_echoes, Scan& scan) {
  scan.angle_min_rad = in.Number<float>();
  in.Number<float>();  // angle_max, which is often a beam off.
  scan.angle_increment_rad = in.Number<float>();
  scan.time_increment_s = in.Number<float>();
  in.Number<float>();  // scan_time.
  scan.range_min_m = in.Number<float>();
  scan.range_max_m = std::min(in.Number<float>(), 1e6F);
  scan.ranges_m = has_echoes ? FirstEchoes(in) : in.List<float>();
  // Some drivers leave them out, or fill in only a few.
  if (in.left() > 0) scan.intensities = has_echoes ? FirstEchoes(in) : in.List<float>();
  if (scan.intensities.size() != scan.ranges_m.size()) scan.intensities.clear();
  // Some drivers give it a sign, or another unit. The ranges are still good.
  const double sweep_s = scan.time_increment_s * static_cast<double>(scan.ranges_m.size());
  if (!(sweep_s >= 0 && sweep_s <= 1)) scan.time_increment_s = 0;
}

void ReadImu(Fields& in, Message& message) {
  in.Doubles<4 + 9>();  // The orientation, and its covariance.
  message.gyro = in.Vector();
  // Drivers' variances are mostly guesses, so only "not measured" is heeded. A gyro that has only
  // some axes marks the others so.
  const std::array<double, 9> covariance = in.Doubles<9>();
  const Eigen::Vector3d variances(covariance[0], covariance[4], covariance[8]);
  for (int axis = 0; axis < 3; ++axis) {
    message.lacks_axis[axis] =
        IsUnmeasured(variances[axis]) || (variances[0] == -1 && variances[axis] == 0);
  }
  if (message.lacks_axis.all()) message.gyro.reset();
  message.acceleration = in.Vector();
}

void ReadOdometry(Fields& in, Message& message) {
  message.child_frame = in.Name();
  in.ReadPose(message);
  message.covariance = in.PoseCovariance();
  const std::array<double, 6> twist = in.Doubles<6>();
  message.velocity = {twist[0], twist[1], twist[5]};
}

bool ReadJoints(Fields& in, Message& message) {
  const std::size_t joints = in.CountOfComposites(4);
  if (joints > kMostJoints) return false;
  while (message.joints.size() < joints) message.joints.push_back(in.Name());
  message.positions = in.List<double>();
  return true;
}

void ReadPose(Fields& in, const std::string& type, Message& message) {
  if (type.ends_with("PointStamped")) {
    message.pose = Eigen::Translation3d(in.Vector());
    return;
  }
  if (!type.starts_with("geometry_msgs/Pose")) message.child_frame = in.Name();
  in.ReadPose(message);
  if (type.ends_with("CovarianceStamped")) message.covariance = in.PoseCovariance();
}

bool ReadCloud(Fields& in, PointCloud2& cloud) {
  cloud.height = in.Number<std::uint32_t>();
  cloud.width = in.Number<std::uint32_t>();
  for (std::size_t fields = in.CountOfComposites(13); fields > 0 && in.ok(); --fields) {
    const std::string name = in.Name();
    cloud.AddField(name, {in.Number<std::uint32_t>(), in.Number<std::uint8_t>()});
    in.Number<std::uint32_t>();  // How many values it has.
  }
  cloud.is_bigendian = in.Number<std::uint8_t>() != 0;
  cloud.point_step = in.Number<std::uint32_t>();
  cloud.row_step = in.Number<std::uint32_t>();
  cloud.data = in.String();
  return cloud.IsSound();
}

// A Livox driver's CustomMsg. Each point has its time in nanoseconds, x, y, z, and three bytes.
bool ReadLivox(Fields& in, PointCloud2& cloud) {
  constexpr std::uint32_t kPointBytes = 19;
  in.Number<std::uint64_t>();  // The first point's time, as in the header.
  in.Number<std::uint32_t>();  // How many there are.
  in.Take(4);                  // The lidar's id, and three that are reserved.
  cloud = {.height = 1,
           .width = static_cast<std::uint32_t>(in.CountOfComposites(kPointBytes)),
           .x = {4, PointCloud2::kFloat32},
           .y = {8, PointCloud2::kFloat32},
           .z = {12, PointCloud2::kFloat32},
           .intensity = {16, PointCloud2::kUint8},
           .time = {0, PointCloud2::kUint32},
           .is_bigendian = in.is_big_endian(),
           .point_step = in.is_ros1() ? kPointBytes : kPointBytes + 1};
  if (cloud.width > 0)
    cloud.data = in.Take(std::size_t{cloud.width - 1} * cloud.point_step + kPointBytes);
  return cloud.IsSound();
}

void ReadNavSat(Fields& in, Message& message) {
  // The default, -2, says only that the driver has not set it.
  const bool has_fix = in.Number<std::int8_t>() != -1;
  in.Number<std::uint16_t>();  // The satellite systems.
  const auto [latitude, longitude, altitude] = in.Doubles<3>();
  // A receiver that has no fix may not say so, and leave zeros.
  if (has_fix && (latitude != 0 || longitude != 0))
    message.on_earth = {latitude, longitude, std::isnan(altitude) ? 0 : altitude};
  const std::array<double, 9> c = in.Doubles<9>();
  if (in.Number<std::uint8_t>() != 0) message.covariance = {.xx = c[0], .xy = c[1], .yy = c[4]};
}

// Returns false if it is malformed.
bool ReadBody(Fields& in, const Topic& topic, Kind kind, Message& message) {
  switch (kind) {
    case Kind::kScan:
      ReadScan(in, topic.type.ends_with("MultiEchoLaserScan"), message.scan);
      break;
    case Kind::kImu:
      ReadImu(in, message);
      break;
    case Kind::kOdometry:
      ReadOdometry(in, message);
      break;
    case Kind::kJoints:
      return ReadJoints(in, message);
    case Kind::kCloud:
      return topic.is_livox() ? ReadLivox(in, message.cloud) : ReadCloud(in, message.cloud);
    case Kind::kNavSat:
      ReadNavSat(in, message);
      break;
    case Kind::kTransforms:
    case Kind::kPose:
      ReadPose(in, topic.type, message);
      break;
    case Kind::kOther:
      return false;
  }
  return true;
}

}  // namespace

Kind KindOf(const Topic& topic) {
  static const std::map<std::string, Kind> by_type = {
      {"sensor_msgs/LaserScan", Kind::kScan},
      {"sensor_msgs/MultiEchoLaserScan", Kind::kScan},
      {"sensor_msgs/NavSatFix", Kind::kNavSat},
      {"geometry_msgs/PointStamped", Kind::kPose},
      {"nav_msgs/Odometry", Kind::kOdometry},
      {"sensor_msgs/Imu", Kind::kImu},
      {"sensor_msgs/JointState", Kind::kJoints},
      {"tf2_msgs/TFMessage", Kind::kTransforms},
      {"tf/tfMessage", Kind::kTransforms},
      {"geometry_msgs/PoseStamped", Kind::kPose},
      {"geometry_msgs/PoseWithCovarianceStamped", Kind::kPose},
      {"geometry_msgs/TransformStamped", Kind::kPose}};
  if (topic.encoding == Encoding::kOther) return Kind::kOther;
  if (topic.is_cloud()) return Kind::kCloud;
  const auto found = by_type.find(topic.type);
  return found == by_type.end() ? Kind::kOther : found->second;
}

std::optional<std::vector<Message>> Decode(const Envelope& envelope) {
  const Kind kind = KindOf(*envelope.topic);
  Fields in(envelope);
  std::vector<Message> messages;
  const std::size_t count = kind == Kind::kTransforms ? in.CountOfComposites(70) : 1;
  while (messages.size() < std::min(count, kMaxTopics) && in.ok()) {
    if (!ReadBody(in, *envelope.topic, kind, messages.emplace_back(in.Header())))
      return std::nullopt;
  }
  if (!in.ok()) return std::nullopt;
  return messages;
}

std::optional<GridMessage> DecodeGrid(const Envelope& envelope) {
  Fields in(envelope);
  Message header = in.Header();
  in.Number<std::uint32_t>();  // When it was loaded.
  in.Number<std::uint32_t>();
  OccupancyGrid grid;
  // The float nearest to 0.05 is not 0.05, which would move the far end of a large map.
  grid.resolution_m = std::strtod(fmt::format("{}", in.Number<float>()).c_str(), nullptr);
  grid.width = in.Number<std::int32_t>();
  grid.height = in.Number<std::int32_t>();
  in.ReadPose(header);
  grid.map_from_grid = Flattened(header.pose);
  // Percentages, or -1. The bounds are those of the map savers.
  std::ranges::transform(in.String(), std::back_inserter(grid.cells), [](std::uint8_t share) {
    return share <= 25                   ? Cell::kFree
           : share >= 65 && share <= 100 ? Cell::kOccupied
                                         : Cell::kUnknown;
  });
  if (!in.ok()) return std::nullopt;
  return GridMessage{std::move(header.frame), std::move(grid)};
}

}  // namespace rumbo::formats::ros
