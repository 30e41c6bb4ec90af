#include "client/formats/logs/csv_log.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "client/formats/logs/csv_file.h"
#include "client/formats/text/fields.h"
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

Data SteeredWheel(CsvReader& row) {
  return Encoders{{row.Number("drive")}, 1, row.Number("steering")};
}

Data SteeredAxle(CsvReader& row) {
  return Encoders{{row.Number("left"), row.Number("right")}, 2, row.Number("steering")};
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

std::uint32_t IndexIn(CsvReader& row, const char* column, std::size_t count) {
  const double index = row.Optional(column).value_or(0);
  if (index >= 0 && index < static_cast<double>(count) && index == std::floor(index))
    return static_cast<std::uint32_t>(index);
  row.Fail(fmt::format("{} must be a whole number from 0 to {}", column, count - 1));
  return 0;
}

Data Ranges(CsvReader& row) {
  Scan scan = {IndexIn(row, "lidar", kMaxLidars),
               row.Number("angle_min"),
               row.Number("angle_increment"),
               row.Optional("time_increment").value_or(0),
               row.Number("range_min"),
               row.Number("range_max"),
               row.List()};
  if (!row.Has("intensities")) return scan;
  // The list holds the second range onwards, and then the intensities.
  std::vector<float>& values = scan.ranges_m;
  values.insert(values.begin(), static_cast<float>(row.Optional("ranges").value_or(NAN)));
  if (values.size() % 2 != 0) row.Fail("there must be as many intensities as ranges");
  scan.intensities.assign(values.begin() + std::ssize(values) / 2, values.end());
  values.resize(values.size() / 2);
  return scan;
}

Data OneFix(CsvReader& row) {
  Fix fix = {.sensor = IndexIn(row, "sensor", kMaxFixSensors), .yaw_rad = row.Optional("yaw")};
  // A receiver with no fix leaves its position blank, and the reading is then dropped.
  const auto place = [&row](const char* name) { return row.Optional(name).value_or(NAN); };
  if (row.Text("latitude").empty() && row.Has("x")) {
    fix.position = Point2{place("x"), place("y")};
  } else {
    fix.position =
        EarthPoint{place("latitude"), place("longitude"), row.Optional("altitude").value_or(0)};
  }
  const double variance = Square(row.Optional("sigma").value_or(0));
  const auto entry = [&row](const char* name, double usual) {
    return row.Optional(name).value_or(usual);
  };
  fix.covariance = {entry("cov_xx", variance), entry("cov_xy", 0),   entry("cov_xyaw", 0),
                    entry("cov_yy", variance), entry("cov_yyaw", 0), entry("cov_yawyaw", 0)};
  return fix;
}

Data OneSighting(CsvReader& row) {
  return Sightings{{{row.Number("range"), row.Number("bearing"), row.Id("id")}}};
}

absl::Status Lacks(const CsvReader& header, const std::string& columns) {
  return header.lines().Error("the header needs the columns " + columns);
}

absl::StatusOr<RowParser> ChooseWheels(const CsvReader& header, const std::optional<Drive>& drive) {
  std::size_t counts = header.HasAll({"drive", "steering"}) ? 1 : 0;
  if (header.HasAll({"left", "right"})) counts = 2;
  if (header.HasAll({"front_left", "front_right", "rear_left", "rear_right"})) counts = 4;
  if (counts == 0) {
    return Lacks(
        header,
        "t,left,right or t,front_left,front_right,rear_left,rear_right or t,drive,steering");
  }
  const bool is_steered = drive ? TraitsOf(drive->type).is_steered : header.Has("steering");
  if (drive && (!TraitsOf(drive->type).Takes(counts) || (is_steered && !header.Has("steering"))))
    return header.lines().Error("these wheels do not match drive.type in the robot's description");
  if (counts == 2) return is_steered ? SteeredAxle : TwoWheels;
  return counts == 1 ? SteeredWheel : FourWheels;
}

absl::StatusOr<RowParser> ChooseParser(const std::string& name, CsvReader& header,
                                       const Robot& robot, const Warn& warn) {
  const auto lacks = [&header](const std::string& columns) { return Lacks(header, columns); };
  if (name == "encoders.csv") return ChooseWheels(header, robot.drive);
  if (name == "fixes.csv") {
    header.WarnOfMisnamed({"yaw", "sigma", "sensor", "altitude"}, warn);
    if (header.HasAll({"x", "y"}) || header.HasAll({"latitude", "longitude"})) return OneFix;
    return lacks("t,x,y or t,latitude,longitude");
  }
  if (name == "odometry.csv") {
    if (header.HasAll({"x", "y", "yaw"})) return Pose;
    if (!header.HasAll({"vx", "yaw_rate"})) return lacks("t,x,y,yaw or t,vx,yaw_rate");
    header.WarnOfMisnamed({"vy"}, warn);
    if (header.HasAll({"x", "y"})) header.WarnOfMisnamed({"yaw"}, warn);
    return Velocity;
  }
  if (name == "imu.csv") {
    if (header.Has("gyro_z")) return Gyro;
    return lacks("t,gyro_z");
  }
  if (name == "sightings.csv") {
    header.WarnOfMisnamed({"id"}, warn);
    if (header.HasAll({"range", "bearing"})) return OneSighting;
    return lacks("t,range,bearing");
  }
  if (!header.HasAll({"angle_min", "angle_increment", "range_min", "range_max", "ranges"})) {
    return lacks("t,angle_min,angle_increment,range_min,range_max,ranges");
  }
  header.WarnOfMisnamed({"lidar", "time_increment"}, warn);
  RUMBO_RETURN_IF_ERROR(header.Has("intensities") ? header.ExpectList("intensities", "ranges")
                                                  : header.ExpectList("ranges"));
  return Ranges;
}

// For a file of the log that is absent, where another seems to be meant for it.
void WarnOfMisnamed(const std::string& name, const std::map<std::string, Path>& files,
                    const Warn& warn) {
  const std::string stem = Path(name).stem();
  for (const auto& [other, path] : files) {
    const std::string its_stem = other.substr(0, other.find('.'));
    const bool is_table = other.find(".csv") != std::string::npos || other.ends_with(".txt");
    if (is_table && (its_stem.starts_with(stem.substr(0, 3)) || EditDistance(its_stem, stem) <= 1))
      warn(Located(path, 0, "is not read; if it is part of the log, name it " + name));
  }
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
    if (found == by_name.end()) {
      WarnOfMisnamed(name, by_name, warn);
      continue;
    }
    RUMBO_ASSIGN_OR_RETURN(CsvReader reader, CsvReader::Open(found->second, {"t"}));
    RUMBO_ASSIGN_OR_RETURN(const RowParser parser, ChooseParser(name, reader, robot, warn));
    files.push_back(std::make_unique<CsvFile>(std::move(reader), parser));
  }
  if (files.empty()) {
    return FileError(
        folder, 0,
        "holds no ROS bag, and none of encoders.csv, odometry.csv, imu.csv, scans.csv, "
        "sightings.csv and fixes.csv");
  }
  return Merge(std::move(files), robot, warn);
}

}  // namespace rumbo::formats
