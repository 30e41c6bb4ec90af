#include <fmt/format.h>

#include <span>

#include "client/formats/logs/csv_log.h"
#include "client/formats/text/fields.h"
#include "core/status_macros.h"

namespace rumbo::formats {
namespace {

struct Row {
  const char* file = nullptr;
  const char* header = nullptr;
  std::string cells;
};

Row RowOf(std::monostate /*nothing*/) { return {}; }
Row RowOf(const PoseReset& /*reset*/) { return {}; }

Row RowOf(const ImuSample& imu) {
  return {
      "imu.csv", "gyro_x,gyro_y,gyro_z",
      fmt::format("{},{},{}", imu.gyro_x_rad_per_s, imu.gyro_y_rad_per_s, imu.gyro_z_rad_per_s)};
}

Row RowOf(const Encoders& encoders) {
  return {"encoders.csv",
          encoders.wheels == 4 ? "front_left,front_right,rear_left,rear_right" : "left,right",
          fmt::format("{}", fmt::join(std::span(encoders.ticks).first(encoders.wheels), ","))};
}

Row RowOf(const OdometryPose& odometry) {
  const Pose2& pose = odometry.odom_from_robot;
  return {"odometry.csv", "x,y,yaw", fmt::format("{},{},{}", pose.x, pose.y, pose.yaw)};
}

Row RowOf(const OdometryVelocity& odometry) {
  const Twist2& speed = odometry.velocity;
  return {"odometry.csv", "vx,vy,yaw_rate", fmt::format("{},{},{}", speed.x, speed.y, speed.yaw)};
}

Row RowOf(const Scan& scan) {
  return {"scans.csv", "lidar,time_increment,angle_min,angle_increment,range_min,range_max,ranges",
          fmt::format("{},{},{},{},{},{},{}", scan.lidar, scan.time_increment_s, scan.angle_min_rad,
                      scan.angle_increment_rad, scan.range_min_m, scan.range_max_m,
                      fmt::join(scan.ranges_m, ","))};
}

}  // namespace

absl::Status CsvLogWriter::Write(const Reading& reading) {
  const Row row = std::visit([](const auto& data) { return RowOf(data); }, reading.data);
  if (row.file == nullptr) return absl::OkStatus();
  auto file = files_.find(row.file);
  if (file == files_.end()) {
    RUMBO_ASSIGN_OR_RETURN(OutputFile created, OutputFile::Create(folder_ / row.file));
    created.Write(fmt::format("t,{}\n", row.header));
    file = files_.emplace(row.file, std::move(created)).first;
  }
  file->second.Write(fmt::format("{},{}\n", FormatStamp(reading.stamp), row.cells));
  return absl::OkStatus();
}

absl::Status CsvLogWriter::Close() {
  absl::Status status;
  for (auto& [name, file] : files_) status.Update(file.Close());
  return status;
}

}  // namespace rumbo::formats
