#include "client/formats/logs/carmen_log.h"

#include <array>
#include <utility>

#include "client/formats/logs/carmen_line.h"
#include "client/formats/logs/merged_log.h"
#include "client/formats/text/fields.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr int kSurveyLines = 1000;
constexpr double kMountSlackM = 0.02;
constexpr double kFurthestMountM = 2;

absl::StatusOr<std::optional<CarmenLine>> NextLine(LineReader& lines,
                                                   std::vector<std::string_view>& words) {
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const auto text, lines.Next());
    if (!text) return std::nullopt;
    SplitWords(*text, words);
    auto line = ParseCarmenLine(words);
    if (!line.ok()) return lines.Error(std::string(line.status().message()));
    if (*line) return line;
  }
}

// What the start of a log shows about one laser.
struct Laser {
  std::optional<Pose2> mount;
  bool mount_varies = false;
  bool has_geometry = false;
};
using Lasers = std::array<Laser, 2>;

absl::StatusOr<Lasers> Survey(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  Lasers lasers;
  std::vector<std::string_view> words;
  for (int seen = 0; seen < kSurveyLines; ++seen) {
    const auto next = NextLine(lines, words);
    if (seen == 0) {
      RUMBO_RETURN_IF_ERROR(next.status());
      if (!*next)
        return FileError(path, 0, "not a CARMEN log: it has no FLASER, ROBOTLASER1 or ODOM line");
    }
    if (!next.ok() || !*next) break;  // The replay reports an error when it gets there.
    const CarmenLine& line = **next;
    if (!line.scan) continue;
    Laser& laser = lasers[line.scan->lidar];
    const Pose2 mount = Between(line.odom_from_robot, line.odom_from_laser);
    if (!std::isfinite(mount.x + mount.y + mount.yaw)) continue;
    if (!laser.mount) laser.mount = mount;
    laser.mount_varies |=
        Distance(mount, *laser.mount) > kMountSlackM || Distance(mount, {}) > kFurthestMountM;
    laser.has_geometry |= line.has_geometry;
  }
  return lasers;
}

std::vector<Lidar> LidarsOf(const Lasers& lasers, const Path& path, const Warn& warn) {
  std::vector<Lidar> lidars(lasers[1].mount ? 2 : 1);
  for (std::size_t i = 0; i < lidars.size(); ++i) {
    Pose2& mount = lidars[i].robot_from_lidar;
    if (lasers[i].mount_varies) {
      warn(Located(path, 0,
                   "the laser's poses are not fixed to the odometry's, as in a corrected "
                   "log; taking it to be at the robot's centre"));
    } else {
      mount = lasers[i].mount.value_or(Pose2{});
    }
    if (i == 1 && std::abs(mount.yaw) < 0.01) mount.yaw = kPi;
  }
  return lidars;
}

class CarmenFile final : public SensorFile {
 public:
  CarmenFile(LineReader lines, const Lasers& lasers) : lines_(std::move(lines)), lasers_(lasers) {}

  absl::StatusOr<std::optional<Reading>> Next() override {
    if (scan_) return std::exchange(scan_, std::nullopt);
    while (true) {
      RUMBO_ASSIGN_OR_RETURN(std::optional<CarmenLine> line, NextLine(lines_, words_));
      if (!line) return std::nullopt;
      // Logs with ROBOTLASER lines repeat each scan in the older form.
      if (line->scan && lasers_[line->scan->lidar].has_geometry && !line->has_geometry) continue;
      const bool front = line->scan && line->scan->lidar == 0;
      if (front) last_front_ = line->stamp;
      if (line->scan) scan_ = {line->stamp, *std::move(line->scan)};
      // The pose on a laser's line is in step with its scan, so other poses only fill in.
      if (front || !last_front_ || std::abs(line->stamp - *last_front_) > kSecond) {
        return Reading{line->stamp, OdometryPose{line->odom_from_robot}};
      }
      if (scan_) return std::exchange(scan_, std::nullopt);
    }
  }

  const LineReader& lines() const override { return lines_; }

 private:
  LineReader lines_;
  Lasers lasers_;
  std::vector<std::string_view> words_;
  std::optional<Reading> scan_;  // Follows its line's odometry.
  std::optional<Stamp> last_front_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Log>> OpenCarmenLog(const Path& path, Robot& robot,
                                                   const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(const Lasers lasers, Survey(path));
  if (robot.lidars == Robot().lidars) robot.lidars = LidarsOf(lasers, path, warn);
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  std::vector<std::unique_ptr<SensorFile>> files;
  files.push_back(std::make_unique<CarmenFile>(std::move(lines), lasers));
  return Merge(std::move(files), robot, warn);
}

}  // namespace rumbo::formats
