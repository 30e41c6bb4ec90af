#include "client/formats/logs/csv_log.h"

#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "client/formats/logs/csv_file.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

using Data = CsvFile::Data;
using RowParser = CsvFile::RowParser;

Data TwoWheels(CsvReader& row) { return Encoders{{row.Number("left"), row.Number("right")}, 2}; }

Data FourWheels(CsvReader& row) {
  return Encoders{{row.Number("front_left"), row.Number("front_right"), row.Number("rear_left"),
                   row.Number("rear_right")},
                  4};
}

Data Pose(CsvReader& row) {
  return OdometryPose{{row.Number("x"), row.Number("y"), row.Number("yaw")}};
}

Data Velocity(CsvReader& row) {
  return OdometryVelocity{
      {row.Number("vx"), row.Optional("vy").value_or(0), row.Number("yaw_rate")}};
}

Data Gyro(CsvReader& row) {
  return ImuSample{row.Optional("gyro_x").value_or(0), row.Optional("gyro_y").value_or(0),
                   row.Number("gyro_z")};
}

Data Ranges(CsvReader& row) {
  const double lidar = row.Optional("lidar").value_or(0);
  if (!(lidar >= 0 && lidar < kMaxLidars && lidar == std::floor(lidar))) {
    row.Fail("lidar must be a whole number from 0 to 7");
    return {};
  }
  return Scan{static_cast<std::uint32_t>(lidar),
              row.Number("angle_min"),
              row.Number("angle_increment"),
              row.Optional("time_increment").value_or(0),
              row.Number("range_min"),
              row.Number("range_max"),
              row.List()};
}

Data OneSighting(CsvReader& row) {
  return Sightings{{{row.Number("range"), row.Number("bearing"), row.Id("id")}}};
}

absl::StatusOr<RowParser> ChooseParser(const std::string& name, CsvReader& header,
                                       const Robot& robot) {
  const auto lacks = [&header](const std::string& columns) {
    return header.lines().Error("the header needs the columns " + columns);
  };
  if (name == "encoders.csv") {
    const bool four = header.HasAll({"front_left", "front_right", "rear_left", "rear_right"});
    if (!four && !header.HasAll({"left", "right"})) {
      return lacks("t,left,right or t,front_left,front_right,rear_left,rear_right");
    }
    if (robot.drive && four != (robot.drive->type == DriveType::kMecanum)) {
      return header.lines().Error(
          "these wheels do not match drive.type in the robot's description");
    }
    return four ? FourWheels : TwoWheels;
  }
  if (name == "odometry.csv") {
    if (header.HasAll({"x", "y", "yaw"})) return Pose;
    if (header.HasAll({"vx", "yaw_rate"})) return Velocity;
    return lacks("t,x,y,yaw or t,vx,yaw_rate");
  }
  if (name == "imu.csv") {
    if (header.Has("gyro_z")) return Gyro;
    return lacks("t,gyro_z");
  }
  if (name == "sightings.csv") {
    if (header.HasAll({"range", "bearing"})) return OneSighting;
    return lacks("t,range,bearing");
  }
  if (!header.HasAll({"angle_min", "angle_increment", "range_min", "range_max", "ranges"})) {
    return lacks("t,angle_min,angle_increment,range_min,range_max,ranges");
  }
  RUMBO_RETURN_IF_ERROR(header.ExpectList("ranges"));
  return Ranges;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Log>> OpenCsvLog(const Path& folder, Robot& robot,
                                                const Warn& warn) {
  std::map<std::string, Path> by_name;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    by_name[absl::AsciiStrToLower(entry.path().filename().string())] = entry.path();
  }
  if (error) return FileError(folder, 0, "cannot list: " + error.message());

  std::vector<std::unique_ptr<SensorFile>> files;
  for (const std::string name : kCsvLogFiles) {
    auto found = by_name.find(name);
    if (found == by_name.end()) found = by_name.find(name + ".gz");
    if (found == by_name.end()) continue;
    RUMBO_ASSIGN_OR_RETURN(CsvReader reader, CsvReader::Open(found->second, {"t"}));
    RUMBO_ASSIGN_OR_RETURN(const RowParser parser, ChooseParser(name, reader, robot));
    files.push_back(std::make_unique<CsvFile>(std::move(reader), parser));
  }
  if (files.empty()) {
    return FileError(folder, 0,
                     "holds no ROS bag, and none of encoders.csv, odometry.csv, imu.csv, scans.csv "
                     "and sightings.csv");
  }
  return Merge(std::move(files), robot, warn);
}

}  // namespace rumbo::formats
