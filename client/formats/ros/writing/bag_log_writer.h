#pragma once

#include <memory>

#include "client/formats/ros/encoder.h"
#include "client/formats/ros/writing/bag_file.h"
#include "core/motion/wheel_odometry.h"
#include "core/types/estimate.h"

namespace rumbo::formats::ros {

// Records readings as a ROS robot's drivers would publish them, with its mounts and its odometry in
// tf. It takes all but sightings, and fixes on the Earth only for an MCAP file.
class BagLogWriter {
 public:
  static absl::StatusOr<BagLogWriter> Create(const Path& path, const Robot& robot);

  // `now` is when it arrived. The reading has passed `FindDefect`.
  absl::Status Write(const Reading& reading, Stamp now);
  void WriteTruth(const Pose2& map_from_robot, Stamp now);
  // For viewers: /rumbo/pose, and map to odom in tf.
  void WriteEstimate(const Estimate& estimate, Stamp now);
  // Only for an MCAP file.
  void WriteGrid(const OccupancyGrid& grid, Stamp now);
  absl::Status Close() { return file_->Close(); }

 private:
  BagLogWriter(std::unique_ptr<BagFile> file, Robot robot)
      : file_(std::move(file)), robot_(std::move(robot)) {}

  Encoder Message() const { return Encoder(file_->encoding()); }
  void WriteMounts(Stamp now);
  void WriteScan(const Scan& scan, Stamp stamp, Stamp now);
  void WriteImu(const ImuSample& sample, Stamp stamp, Stamp now);
  void WriteWheels(const Reading& reading, Stamp now);
  void WriteOdometry(const Reading& reading, Stamp now);
  void WriteTransform(const char* parent, const char* child, const Pose2& pose, Stamp stamp,
                      Stamp now);
  void WriteNavSat(const Fix& fix, Stamp stamp, Stamp now);
  void WriteFix(const Fix& fix, Stamp stamp, Stamp now);

  std::unique_ptr<BagFile> file_;
  Robot robot_;
  bool has_mounts_ = false;
  WheelOdometry wheels_;
  Pose2 odom_from_robot_;
  std::optional<Stamp> odometry_stamp_;
};

}  // namespace rumbo::formats::ros
