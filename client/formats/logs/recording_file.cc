#include "client/formats/logs/recording_file.h"

#include <deque>

#include "client/formats/files.h"
#include "core/base/status_macros.h"
#include "proto/stored/record.h"

namespace rumbo::formats {
namespace {

class RecordingLog final : public Log {
 public:
  absl::Status Read(const Path& path, const Warn& warn) {
    bool has_left = false;
    RUMBO_RETURN_IF_ERROR(ReadRecording(path, warn, [&](stored::Piece piece, const Map& map) {
      if (piece.start && !origin_) origin_ = {map, piece.start->config, piece.start->info.estimate};
      if (piece.start && piece.start->config.map_id != origin_->config.map_id &&
          !std::exchange(has_left, true))
        origin_->leaves_map = true;
      if (has_left) return absl::OkStatus();
      if (piece.start) origin_->config.robot = piece.start->config.robot;
      std::ranges::move(piece.readings, std::back_inserter(readings_));
      return absl::OkStatus();
    }));
    total_ = readings_.size();
    return origin_ ? absl::OkStatus() : FileError(path, 0, "holds no usable reading");
  }

  absl::StatusOr<std::optional<Reading>> Next() override {
    if (readings_.empty()) return std::nullopt;
    Reading reading = std::move(readings_.front());
    readings_.pop_front();
    return reading;
  }
  double progress() const override {
    return 1 - static_cast<double>(readings_.size()) / static_cast<double>(total_ + 1);
  }
  const RecordedOrigin* origin() const override { return &*origin_; }

 private:
  std::optional<RecordedOrigin> origin_;
  std::deque<Reading> readings_;
  std::size_t total_ = 0;
};

void AddRecorded(const Robot& recorded, const GivenMounts& given, Robot& robot) {
  if (robot == Robot() && given.lidars.none() && !given.imu) robot = recorded;
  if (!robot.drive) robot.drive = recorded.drive;
  if (!given.HasImu(robot)) {
    robot.imu.roll_rad = recorded.imu.roll_rad;
    robot.imu.pitch_rad = recorded.imu.pitch_rad;
  }
  for (std::size_t i = 0; const Lidar& lidar : recorded.lidars) {
    if (i == robot.lidars.size()) robot.lidars.push_back(lidar);
    if (!given.HasLidar(robot, i)) {
      robot.lidars[i].robot_from_lidar = lidar.robot_from_lidar;
      robot.lidars[i].upside_down = lidar.upside_down;
    }
    ++i;
  }
  for (std::size_t i = robot.fixes.size(); i < recorded.fixes.size(); ++i)
    robot.fixes.push_back(recorded.fixes[i]);
}

}  // namespace

bool IsRecording(const Path& path) {
  return ReadStart(path, stored::kMagic.size()) == stored::kMagic;
}

absl::Status ReadRecording(const Path& path, const Warn& warn,
                           const std::function<absl::Status(stored::Piece, const Map&)>& take) {
  RUMBO_ASSIGN_OR_RETURN(const std::string file, ReadFile(path, 512 << 20));
  absl::Status taken;
  const absl::Status status = stored::ForEachPiece(
      file, [&](const std::string& text) { warn(Located(path, 0, text)); },
      [&](stored::Piece piece, const Map& map) { return taken = take(std::move(piece), map); });
  return status.ok() || !taken.ok() ? status : Reworded(status, Located(path, 0, ""));
}

absl::StatusOr<std::unique_ptr<Log>> OpenRecordingLog(const Path& path, Robot& robot,
                                                      const GivenMounts& given, const Warn& warn) {
  auto log = std::make_unique<RecordingLog>();
  RUMBO_RETURN_IF_ERROR(log->Read(path, warn));
  AddRecorded(log->origin()->config.robot, given, robot);
  return log;
}

}  // namespace rumbo::formats
