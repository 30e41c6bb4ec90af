#include "client/formats/ros/writing/definitions.h"

#include <algorithm>
#include <array>
#include <vector>

#include "absl/strings/str_replace.h"

namespace rumbo::formats::ros {
namespace {

struct Type {
  std::string_view name;
  std::string_view fields;
  std::string_view md5;
};

constexpr Type kRos1Header = {"std_msgs/Header", "uint32 seq;time stamp;string frame_id"};
constexpr auto kTypes = std::to_array<Type>({
    {"builtin_interfaces/Time", "int32 sec;uint32 nanosec"},
    {"std_msgs/Header", "builtin_interfaces/Time stamp;string frame_id"},
    {"geometry_msgs/Point", "float64 x;float64 y;float64 z"},
    {"geometry_msgs/Vector3", "float64 x;float64 y;float64 z"},
    {"geometry_msgs/Quaternion", "float64 x;float64 y;float64 z;float64 w"},
    {"geometry_msgs/Pose", "geometry_msgs/Point position;geometry_msgs/Quaternion orientation"},
    {"geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose;float64[36] covariance"},
    {"geometry_msgs/Transform",
     "geometry_msgs/Vector3 translation;geometry_msgs/Quaternion rotation"},
    {"geometry_msgs/TransformStamped",
     "std_msgs/Header header;string child_frame_id;geometry_msgs/Transform transform"},
    {"geometry_msgs/PoseStamped", "std_msgs/Header header;geometry_msgs/Pose pose",
     "d3812c3cbc69362b77dc0b19b345f8f5"},
    {"geometry_msgs/PoseWithCovarianceStamped",
     "std_msgs/Header header;geometry_msgs/PoseWithCovariance pose",
     "953b798c0f514ff060a53a3498ce6246"},
    // These four are written to MCAP files alone.
    {"nav_msgs/MapMetaData",
     "builtin_interfaces/Time map_load_time;float32 resolution;uint32 width;uint32 height;"
     "geometry_msgs/Pose origin"},
    {"nav_msgs/OccupancyGrid", "std_msgs/Header header;nav_msgs/MapMetaData info;int8[] data"},
    {"sensor_msgs/NavSatStatus", "int8 status;uint16 service"},
    {"sensor_msgs/NavSatFix",
     "std_msgs/Header header;sensor_msgs/NavSatStatus status;float64 latitude;float64 longitude;"
     "float64 altitude;float64[9] position_covariance;uint8 position_covariance_type"},
    {"tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms",
     "94810edda583a504dfda3829e70d7eec"},
    {"sensor_msgs/Imu",
     "std_msgs/Header header;geometry_msgs/Quaternion orientation;"
     "float64[9] orientation_covariance;geometry_msgs/Vector3 angular_velocity;"
     "float64[9] angular_velocity_covariance;geometry_msgs/Vector3 linear_acceleration;"
     "float64[9] linear_acceleration_covariance",
     "6a62c6daae103f4ff57a132d6f95cec2"},
    {"sensor_msgs/JointState",
     "std_msgs/Header header;string[] name;float64[] position;float64[] velocity;float64[] effort",
     "3066dcd76a6cfaef579bd0f34173e9fd"},
    {"sensor_msgs/LaserScan",
     "std_msgs/Header header;float32 angle_min;float32 angle_max;float32 angle_increment;"
     "float32 time_increment;float32 scan_time;float32 range_min;float32 range_max;"
     "float32[] ranges;float32[] intensities",
     "90c7ef2dc6895d81024acba2ac42f369"},
});

const Type& TypeNamed(std::string_view name, Encoding encoding) {
  if (encoding == Encoding::kRos1 && name == kRos1Header.name) return kRos1Header;
  return *std::ranges::find(kTypes, name, &Type::name);
}

}  // namespace

std::string DefinitionOf(std::string_view type, Encoding encoding) {
  std::vector<std::string_view> names = {type};
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string fields(TypeNamed(names[i], encoding).fields);
    if (i > 0) text.append(80, '=').append("\nMSG: ").append(names[i]) += '\n';
    text += absl::StrReplaceAll(fields, {{";", "\n"}}) + '\n';
    for (const Type& other : kTypes) {
      const auto has = [&](char end) {
        return fields.find(std::string(other.name) + end) != std::string::npos;
      };
      if ((has(' ') || has('[')) && std::ranges::count(names, other.name) == 0)
        names.push_back(other.name);
    }
  }
  return text;
}

std::string_view Md5Of(std::string_view type) { return TypeNamed(type, Encoding::kRos1).md5; }

}  // namespace rumbo::formats::ros
