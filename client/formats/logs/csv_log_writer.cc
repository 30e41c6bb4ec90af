#include <fmt/format.h>

#include <span>

#include "client/formats/logs/csv_log.h"
#include "client/formats/text/fields.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

struct Rows {
  const char* file = nullptr;
  std::string header;
  std::vector<std::string> lines;
};

Rows RowsOf(std::monostate /*nothing*/) { return {}; }
Rows RowsOf(const PoseReset& /*reset*/) { return {}; }

Rows RowsOf(const ImuSample& imu) {
  return {
      "imu.csv",
      "gyro_x,gyro_y,gyro_z",
      {fmt::format("{},{},{}", imu.gyro_x_rad_per_s, imu.gyro_y_rad_per_s, imu.gyro_z_rad_per_s)}};
}

Rows RowsOf(const Encoders& encoders) {
  const std::string ticks =
      fmt::format("{}", fmt::join(std::span(encoders.ticks).first(encoders.wheels), ","));
  if (encoders.steering_rad) {
    return {"encoders.csv",
            encoders.wheels == 1 ? "drive,steering" : "left,right,steering",
            {fmt::format("{},{}", ticks, *encoders.steering_rad)}};
  }
  return {"encoders.csv",
          encoders.wheels == 4 ? "front_left,front_right,rear_left,rear_right" : "left,right",
          {ticks}};
}

Rows RowsOf(const Fix& fix) {
  const auto* earth = std::get_if<EarthPoint>(&fix.position);
  const auto* point = std::get_if<Point2>(&fix.position);
  return {"fixes.csv",
          "sensor,x,y,latitude,longitude,altitude,yaw,cov_xx,cov_xy,cov_xyaw,cov_yy,cov_yyaw,cov_"
          "yawyaw",
          {fmt::format("{},{},{},{}", fix.sensor,
                       point != nullptr ? fmt::format("{},{},,,", point->x, point->y)
                                        : fmt::format(",,{},{},{}", earth->latitude_deg,
                                                      earth->longitude_deg, earth->altitude_m),
                       fix.yaw_rad ? fmt::format("{}", *fix.yaw_rad) : "",
                       fmt::join(fix.covariance.entries(), ","))}};
}

Rows RowsOf(const OdometryPose& odometry) {
  const Pose2& pose = odometry.odom_from_robot;
  return {"odometry.csv", "x,y,yaw", {fmt::format("{},{},{}", pose.x, pose.y, pose.yaw)}};
}

Rows RowsOf(const OdometryVelocity& odometry) {
  const Twist2& speed = odometry.velocity;
  return {"odometry.csv", "vx,vy,yaw_rate", {fmt::format("{},{},{}", speed.x, speed.y, speed.yaw)}};
}

Rows RowsOf(const Scan& scan) {
  Rows rows = {"scans.csv",
               "lidar,time_increment,angle_min,angle_increment,range_min,range_max,ranges",
               {fmt::format("{},{},{},{},{},{},{}", scan.lidar, scan.time_increment_s,
                            scan.angle_min_rad, scan.angle_increment_rad, scan.range_min_m,
                            scan.range_max_m, fmt::join(scan.ranges_m, ","))}};
  if (scan.intensities.empty()) return rows;
  rows.header += ",intensities";
  rows.lines[0] += fmt::format(",{}", fmt::join(scan.intensities, ","));
  return rows;
}

Rows RowsOf(const Sightings& seen) {
  Rows rows = {"sightings.csv", "range,bearing,id"};
  for (const auto& [range_m, bearing_rad, id] : seen.sightings) {
    rows.lines.push_back(
        fmt::format("{},{},{}", range_m, bearing_rad, id ? std::to_string(*id) : ""));
  }
  return rows;
}

}  // namespace

absl::Status CsvLogWriter::Write(const Reading& reading) {
  const Rows rows = std::visit([](const auto& data) { return RowsOf(data); }, reading.data);
  if (rows.file == nullptr) return absl::OkStatus();
  auto file = files_.find(rows.file);
  if (file == files_.end()) {
    RUMBO_ASSIGN_OR_RETURN(OutputFile created, OutputFile::Create(folder_ / rows.file));
    created.Write(fmt::format("t,{}\n", rows.header));
    file = files_.emplace(rows.file, std::move(created)).first;
  }
  for (const std::string& line : rows.lines)
    file->second.Write(fmt::format("{},{}\n", FormatStamp(reading.stamp), line));
  return absl::OkStatus();
}

absl::Status CsvLogWriter::Close() {
  absl::Status status;
  for (auto& [name, file] : files_) status.Update(file.Close());
  return status;
}

}  // namespace rumbo::formats
