#include "client/cli/commissioning/calibration_logs.h"

#include "client/cli/logs/drop_counts.h"
#include "core/base/status_macros.h"
#include "core/input/defects.h"
#include "core/localizer.h"
#include "core/mapping/front_end.h"
#include "core/mapping/mapper.h"
#include "core/mapping/tears.h"

namespace rumbo::cli {
namespace {

constexpr Stamp kLongestReordering = kSecond;
constexpr double kCoarseDelayS = 0.05;
constexpr double kCoarseCellM = 0.25;  // Only the path is wanted.

// Hands over the wheels and one lidar's scans.
absl::Status ForWheelsAndScans(const LogInput::Arguments& input, std::size_t lidar,
                               const std::function<void(Reading)>& take) {
  // Its warnings were given the first time.
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input, [](const std::string&) {}));
  return log.ForEach(fmt::format("lidar {}", lidar), [&](Reading reading) {
    const auto* scan = std::get_if<Scan>(&reading.data);
    if (scan != nullptr ? scan->lidar == lidar : reading.role() == ReadingRole::kWheels)
      take(std::move(reading));
    return absl::OkStatus();
  });
}

}  // namespace

absl::StatusOr<CalibrationLog> CalibrationLog::Read(const LogInput::Arguments& input) {
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input));
  CalibrationLog result = {input, log.robot()};
  DropCounts drops;
  RUMBO_RETURN_IF_ERROR(log.ForEach("reading", [&](Reading reading) {
    if (drops.Count(FindDefect(reading, result.robot))) return absl::OkStatus();
    if (const auto* scan = std::get_if<Scan>(&reading.data)) {
      result.lidars.insert(scan->lidar);
    } else if (reading.role() == ReadingRole::kWheels) {
      result.wheels.push_back({CompletionTime(reading, result.robot), reading.data});
    } else if (reading.role() == ReadingRole::kGyro) {
      result.ride.gyro.push_back(std::move(reading));
    } else if (reading.role() == ReadingRole::kFix) {
      result.ride.fixes.push_back(std::move(reading));
    }
    return absl::OkStatus();
  }));
  drops.Warn(input.log);
  if (result.wheels.empty())
    return formats::FileError(input.log, 0, "has no usable encoder readings, and no odometry");
  const ReadingKind best = std::ranges::min(result.wheels, {}, &Reading::kind).kind();
  std::erase_if(result.wheels, [best](const Reading& reading) { return reading.kind() != best; });
  return result;
}

absl::StatusOr<double> CalibrationLog::CoarseDelay(const Robot& described,
                                                   std::size_t lidar) const {
  Localizer localizer(described.WithoutFixes(), nullptr, std::nullopt,
                      {.late_window = kLongestReordering});
  RUMBO_RETURN_IF_ERROR(ForWheelsAndScans(
      input, lidar, [&localizer](const Reading& reading) { localizer.Add(reading); }));
  const auto [delay_s, sigma_s] = localizer.calibration().lidar_time_offsets_s[lidar];
  return std::abs(delay_s) > std::max(kCoarseDelayS, 3 * sigma_s) ? delay_s : 0;
}

absl::StatusOr<std::vector<TrackPoint>> CalibrationLog::LidarPath(const Robot& described,
                                                                  std::size_t lidar) const {
  // The mapper needs the wheels to deskew, or a turning lidar seems nearer the axle than it is.
  mapping::FrontEnd front_end(described);
  front_end.ShowLidarsOwnPath();
  RUMBO_RETURN_IF_ERROR(ForWheelsAndScans(
      input, lidar, [&front_end](Reading reading) { front_end.Add(std::move(reading)); }));
  const auto mapped =
      mapping::BuildMap(mapping::CutAtTears(front_end.Finish()), {.resolution_m = kCoarseCellM});
  std::vector<TrackPoint> path;
  if (!mapped.ok()) return path;
  for (const std::optional<mapping::MappedPath>& piece : mapped->paths) {
    if (!piece) continue;
    const std::size_t first = path.size();
    std::ranges::copy(piece->rows, std::back_inserter(path));
    // So that no stretch spans the tear.
    if (piece->follows_tear) path[first].status = TrackingStatus::kDeadReckoning;
  }
  for (TrackPoint& point : path) point.pose = point.pose * described.lidars[lidar].robot_from_lidar;
  return path;
}

std::vector<TrackPoint> CalibrationLog::ReckonedPath(const Robot& described) const {
  Robot timed = described.WithoutFixes();
  timed.odometry.time_offset_s = 0;
  Localizer localizer(timed, nullptr, std::nullopt, {.sources = Sources::kOdometry});
  std::vector<TrackPoint> path;
  auto gyro = ride.gyro.begin();
  for (const Reading& reading : wheels) {
    for (; gyro != ride.gyro.end() && CompletionTime(*gyro, timed) <= reading.stamp; ++gyro)
      localizer.Add(*gyro);
    localizer.Add(reading);
    Extend(path, localizer.estimate());
  }
  return path;
}

}  // namespace rumbo::cli
