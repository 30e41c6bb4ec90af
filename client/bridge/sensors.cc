#include "client/bridge/sensors.h"

#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "client/formats/ros/sensor_rules.h"

namespace rumbo::bridge {
namespace {

namespace ros = formats::ros;
using formats::Quoted;

Stamp Corrected(Stamp stamp, double late_s) {
  return stamp == 0 ? 0 : std::max<Stamp>(stamp - FromSeconds(late_s), 0);
}

}  // namespace

std::optional<TfBuffer::Transform> Sensors::MountOf(const std::string& frame, const char* what,
                                                    Stamp at) {
  const std::string& base = settings_.base_frame_id;
  const absl::StatusOr<TfBuffer::Transform> mount = tf_.Find(base, frame, at);
  const std::string name = "frame " + Quoted(frame);
  if (mount.ok()) {
    problems_.Mend(name);
    return *mount;
  }
  problems_.Note(
      name, Level::kWarn,
      fmt::format("{} in the frame {} is left out, as tf does not say where that is on "
                  "{}: {}",
                  what, Quoted(frame), Quoted(base), std::string(mount.status().message())));
  return std::nullopt;
}

Sensors::Source* Sensors::LidarOf(const std::string& frame, const Eigen::Isometry3d& mount,
                                  Kind kind, double late_s) {
  const auto known = std::ranges::find(lidars_, frame, &Source::frame);
  if (known != lidars_.end()) return &*known;
  Robot robot;
  Lidar& lidar = robot.lidars[0];
  ros::Mount(mount, kind, lidar);
  lidar.time_offset_s = late_s;
  lidar.keep.range_min_m = std::max(settings_.laser_min_range, 0.0);
  if (settings_.laser_max_range > 0)
    lidar.keep.range_max_m = std::min(lidar.keep.range_max_m, settings_.laser_max_range);

  const double tilt_rad = kind == Kind::kScan ? ros::TiltOf(mount) : 0;
  std::string objection(Validate(robot).message());
  if (lidars_.size() == kMaxLidars) objection = "a robot has at most 8 lidars";
  if (tilt_rad > ros::kSeesWallsWithinRad)
    objection = fmt::format("their plane is tilted by {:.2f} rad", tilt_rad);
  const std::string name = "lidar " + Quoted(frame);
  if (!objection.empty()) {
    problems_.Note(name, Level::kWarn,
                   fmt::format("scans in the frame {} are left out: {}", Quoted(frame), objection));
    return nullptr;
  }
  problems_.Mend(name);
  if (tilt_rad > ros::kLevelWithinRad) {
    problems_.Note(
        name, Level::kWarn,
        fmt::format("the {} is tilted by {:.2f} rad, but is taken to be level", name, tilt_rad));
  }
  return &lidars_.emplace_back(Source{frame, mount, lidar, CloudSlicer(settings_.cloud_band)});
}

std::optional<Reading> Sensors::ScanOf(Message message, Kind kind, Stamp arrival) {
  const Stamp given = message.stamp;
  message.stamp = Corrected(given, settings_.scan_time_offset);
  const std::optional<TfBuffer::Transform> found = MountOf(message.frame, "a scan", message.stamp);
  if (!found) return std::nullopt;
  const Eigen::Isometry3d& mount = found->target_from_source;
  const double late_s =
      settings_.scan_time_offset == 0 ? ros::LatenessOf(message, ToSeconds(arrival - given)) : 0;
  Source* source = LidarOf(message.frame, mount, kind, late_s);
  if (source == nullptr) return std::nullopt;
  const bool has_moved = ros::HasMoved(source->mount, mount);
  Reading reading = {message.stamp};
  if (kind == Kind::kCloud) {
    message.cloud.Unpack(given, points_);
    reading = source->slicer.Slice(message.stamp, points_, mount);
    if (given == 0) reading.stamp = 0;
    if (has_moved) std::get<Scan>(reading.data).mount = Flattened(mount);
  } else {
    // A lidar that nods sees the floor.
    if (ros::TiltOf(mount) > ros::TiltOf(source->mount) + ros::kLevelWithinRad) return std::nullopt;
    if (has_moved) {
      const TfBuffer::Transform last = *MountOf(message.frame, "a scan", ros::EndOf(message));
      ros::FollowJoint(mount, last.target_from_source, message.scan);
    }
    reading.data = std::move(message.scan);
  }
  std::get<Scan>(reading.data).lidar = static_cast<std::uint32_t>(source - lidars_.data());
  return reading;
}

std::optional<Reading> Sensors::GyroOf(const Message& message) {
  const auto mount = MountOf(message.frame, "an IMU's message", 0);
  if (!mount) return std::nullopt;
  const Eigen::Vector3d up = mount->target_from_source.linear().row(2);
  const std::optional<Eigen::Vector3d> rates = ros::RatesOf(message, up);
  if (!rates) {
    problems_.NoteBriefly("imu",
                          "the IMU is left out: its covariance says that it does not "
                          "measure the turn about the vertical");
    return std::nullopt;
  }
  return Reading{Corrected(message.stamp, settings_.imu_time_offset),
                 ImuSample{.gyro_z_rad_per_s = up.dot(*rates)}};
}

// A receiver's messages are in its antenna's frame, and a pose's in the map's.
std::optional<Reading> Sensors::FixOf(const Message& message, Kind kind, std::uint32_t sensor) {
  std::optional<Fix> fix = ros::FixOf(message, kind, sensor);
  if (!fix) return std::nullopt;
  if (kind == Kind::kNavSat && !message.frame.empty()) {
    const auto mount = MountOf(message.frame, "a NavSatFix", message.stamp);
    if (!mount) return std::nullopt;
    fix->mount = Flattened(mount->target_from_source);
  } else if (kind != Kind::kNavSat && message.frame != settings_.global_frame_id) {
    problems_.Note(fmt::format("fixes {}", sensor), Level::kWarn,
                   fmt::format("fixes in the frame {} are left out: they must be in "
                               "global_frame_id {}",
                               Quoted(message.frame), Quoted(settings_.global_frame_id)));
    return std::nullopt;
  }
  return Reading{message.stamp, *fix};
}

std::optional<Eigen::Isometry3d> Sensors::BaseOf(const Message& odometry) {
  if (odometry.frame != settings_.odom_frame_id) {
    problems_.Note("odom topic", Level::kError,
                   fmt::format("odom_topic is left out: it is in the frame {}, not in "
                               "odom_frame_id {}",
                               Quoted(odometry.frame), Quoted(settings_.odom_frame_id)));
    return std::nullopt;
  }
  if (!odometry.pose.matrix().allFinite()) return std::nullopt;
  if (odometry.child_frame.empty()) return odometry.pose;
  const auto mount = MountOf(odometry.child_frame, "odometry", odometry.stamp);
  if (!mount) return std::nullopt;
  return odometry.pose * mount->target_from_source.inverse();
}

std::vector<Lidar> Sensors::lidars() const {
  std::vector<Lidar> lidars;
  std::ranges::transform(lidars_, std::back_inserter(lidars), &Source::lidar);
  return lidars;
}

std::string Sensors::InRosTerms(const std::string& text) const {
  std::vector<std::pair<std::string, std::string>> terms;
  if (text.starts_with("imu")) terms.emplace_back("its time_offset_s", "imu_time_offset");
  if (text.starts_with("lidars")) terms.emplace_back("its time_offset_s", "scan_time_offset");
  for (std::size_t i = 0; i < lidars_.size(); ++i) {
    const std::string name = fmt::format("lidars[{}]", i);
    terms.emplace_back(name + ".",
                       name + ".");  // The longer match wins, so a field keeps its name.
    terms.emplace_back(name, "lidar " + Quoted(lidars_[i].frame));
  }
  return absl::StrReplaceAll(text, terms);
}

}  // namespace rumbo::bridge
