#include "client/formats/logs/rawseeds_log.h"

#include <fmt/core.h>

#include "client/formats/logs/csv_file.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr const char* kLaser = kRawseedsFiles[0];
constexpr const char* kOdometry = kRawseedsFiles[1];
constexpr const char* kImu = kRawseedsFiles[2];
constexpr std::size_t kBeams = 181;
constexpr double kLaserAheadM = 0.08;
constexpr double kNoReturnM = 80;
constexpr double kSurveyTravelM = 3;

// The files of a run are often published with the run's name in front.
std::optional<Path> Find(const Path& folder, const char* suffix) {
  std::error_code ignored;
  std::optional<Path> first;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().string().ends_with(suffix) && (!first || entry.path() < *first))
      first = entry.path();
  }
  return first;
}

absl::StatusOr<CsvReader> OpenOdometry(const Path& path) {
  return CsvReader::OpenHeadless(path, {"t", "counter", "right", "left", "x", "y", "yaw"});
}

Pose2 PoseOf(CsvReader& row) { return {row.Number("x"), row.Number("y"), row.Number("yaw")}; }

// Descriptions disagree on whether the odometry's x or y points forward. The robot cannot move
// sideways, so its first few metres tell. Returns the angle to add to the yaw column.
absl::StatusOr<double> ForwardAngle(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(CsvReader row, OpenOdometry(path));
  std::optional<Pose2> last;
  Twist2 travel;
  while (Norm(travel.x, travel.y) < kSurveyTravelM && row.Next()) {
    const Pose2 pose = PoseOf(row);
    if (!std::isfinite(pose.x + pose.y + pose.yaw)) continue;
    travel = travel + rumbo::Log(Between(last.value_or(pose), pose));
    last = pose;
  }
  return std::abs(travel.y) > std::abs(travel.x) ? std::copysign(kPi / 2, travel.y) : 0;
}

CsvFile::Data LaserRow(CsvReader& row) {
  Scan scan = {.angle_min_rad = -kPi / 2,
               .angle_increment_rad = kPi / 180,
               .range_max_m = kNoReturnM,
               .ranges_m = row.List()};
  if (scan.ranges_m.size() != kBeams) {
    row.Fail(fmt::format("{} ranges, but the front laser has {}", scan.ranges_m.size(), kBeams));
  }
  return scan;
}

CsvFile::Data ImuRow(CsvReader& row) {
  return ImuSample{row.Number("gyro_x"), row.Number("gyro_y"), row.Number("gyro_z")};
}

}  // namespace

bool IsRawseedsFolder(const Path& path) { return Find(path, kLaser) || Find(path, kOdometry); }

absl::StatusOr<std::unique_ptr<Log>> OpenRawseedsLog(const Path& folder, Robot& robot,
                                                     const GivenMounts& given, const Warn& warn) {
  std::vector<std::unique_ptr<SensorFile>> files;
  if (const auto path = Find(folder, kImu)) {
    RUMBO_ASSIGN_OR_RETURN(
        CsvReader rows, CsvReader::OpenHeadless(*path, {"t", "counter", "ax", "ay", "az", "gyro_x",
                                                        "gyro_y", "gyro_z"}));
    files.push_back(std::make_unique<CsvFile>(std::move(rows), ImuRow));
  }
  if (const auto path = Find(folder, kOdometry)) {
    RUMBO_ASSIGN_OR_RETURN(const double forward_rad, ForwardAngle(*path));
    if (forward_rad != 0)
      warn(Located(*path, 0, "the robot moves along its y axis; taking that as forward"));
    RUMBO_ASSIGN_OR_RETURN(CsvReader rows, OpenOdometry(*path));
    files.push_back(std::make_unique<CsvFile>(std::move(rows), [forward_rad](CsvReader& row) {
      return OdometryPose{PoseOf(row) * Pose2{0, 0, forward_rad}};
    }));
  }
  if (const auto path = Find(folder, kLaser)) {
    RUMBO_ASSIGN_OR_RETURN(CsvReader rows,
                           CsvReader::OpenHeadless(*path, {"t", "count", "offset", "ranges"}));
    files.push_back(std::make_unique<CsvFile>(std::move(rows), LaserRow));
    if (!given.HasLidar(robot, 0)) robot.lidars[0].robot_from_lidar.x = kLaserAheadM;
  }
  return Merge(std::move(files), robot, warn);
}

}  // namespace rumbo::formats
