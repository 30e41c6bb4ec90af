#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/bridge/problems.h"
#include "client/bridge/settings.h"
#include "client/bridge/tf_buffer.h"

namespace rumbo::bridge {

// Makes readings of the sensors' messages. A sensor is left out until tf places it on the robot.
class Sensors {
 public:
  using Message = formats::ros::Message;
  using Kind = formats::ros::Kind;

  Sensors(const Settings& settings, const TfBuffer& tf, Problems& problems)
      : settings_(settings), tf_(tf), problems_(problems) {}

  // Of a scan or a cloud. Each new frame is another lidar.
  // `arrival` is on ROS's clock, or zero.
  std::optional<Reading> ScanOf(Message message, Kind kind, Stamp arrival);
  std::optional<Reading> GyroOf(const Message& message);
  std::optional<Reading> FixOf(const Message& message, Kind kind, std::uint32_t sensor);
  // The base's pose in the frame of an Odometry message.
  std::optional<Eigen::Isometry3d> BaseOf(const Message& odometry);

  // In the order of their indices.
  std::vector<Lidar> lidars() const;
  std::size_t lidar_count() const { return lidars_.size(); }
  void ForgetLidars() { lidars_.clear(); }

  // Calls each lidar by its frame, and a time offset by its parameter.
  std::string InRosTerms(const std::string& text) const;

 private:
  struct Source {
    std::string frame;
    Eigen::Isometry3d mount;  // As it was first.
    Lidar lidar;
    CloudSlicer slicer;
  };

  std::optional<TfBuffer::Transform> MountOf(const std::string& frame, const char* what, Stamp at);
  Source* LidarOf(const std::string& frame, const Eigen::Isometry3d& mount, Kind kind,
                  double late_s);

  const Settings& settings_;
  const TfBuffer& tf_;
  Problems& problems_;
  std::vector<Source> lidars_;
  std::vector<CloudPoint> points_;
};

}  // namespace rumbo::bridge
