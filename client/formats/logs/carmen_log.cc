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

using Words = std::vector<std::string_view>;

// `take_other` is given the lines of other kinds.
absl::StatusOr<std::optional<CarmenLine>> NextLine(
    LineReader& lines, Words& words, const std::function<void()>& take_other = [] {}) {
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const auto text, lines.Next());
    if (!text) return std::nullopt;
    SplitWords(*text, words);
    auto line = ParseCarmenLine(words);
    if (!line.ok()) return lines.Error(std::string(line.status().message()));
    if (*line) return line;
    if (!words.empty()) take_other();
  }
}

// What the start of a log shows about one laser.
struct Laser {
  std::optional<Pose2> mount;
  Pose2 stated_mount;  // By PARAM lines.
  bool has_raw_lines = false;
  bool mount_varies = false;
  bool has_geometry = false;
};
using Lasers = std::array<Laser, 2>;

void NoteOtherLine(const Words& words, Lasers& lasers) {
  if (words[0].starts_with("RAWLASER"))
    lasers[words[0] == "RAWLASER1" ? 0 : 1].has_raw_lines = true;
  if (words[0] != "PARAM" || words.size() < 3) return;
  const double value = ParseNumber(words[2]).value_or(0);
  for (std::size_t i = 0; i < lasers.size() && std::abs(value) <= 2 * kPi; ++i) {
    const std::string laser = i == 0 ? "robot_frontlaser_" : "robot_rearlaser_";
    if (words[1] == laser + "offset") lasers[i].stated_mount.x = value;
    if (words[1] == laser + "side_offset") lasers[i].stated_mount.y = value;
    if (words[1] == laser + "angular_offset") lasers[i].stated_mount.yaw = value;
  }
}

absl::StatusOr<Lasers> Survey(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  Lasers lasers;
  std::vector<std::string_view> words;
  for (int seen = 0; seen < kSurveyLines; ++seen) {
    const auto next = NextLine(lines, words, [&] { NoteOtherLine(words, lasers); });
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

Pose2 MountOf(const Laser& laser, bool is_rear, const Path& path, const Warn& warn) {
  Pose2 mount = laser.mount.value_or(Pose2{});
  if (laser.mount_varies) {
    warn(Located(
        path, 0,
        std::string("the laser's poses are not fixed to the odometry's, as in a corrected "
                    "log; taking it to be ") +
            (laser.stated_mount == Pose2{} ? "at the robot's centre" : "where PARAM says")));
  }
  // Some loggers write the robot's pose twice.
  if (laser.mount_varies ||
      (Distance(mount, {}) < 1e-3 && std::abs(mount.yaw) < 1e-3 && laser.stated_mount != Pose2{}))
    mount = laser.stated_mount;
  if (is_rear && std::abs(mount.yaw) < 0.01) mount.yaw = kPi;
  return mount;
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

  LineReader& lines() override { return lines_; }

 private:
  LineReader lines_;
  Lasers lasers_;
  std::vector<std::string_view> words_;
  std::optional<Reading> scan_;  // Follows its line's odometry.
  std::optional<Stamp> last_front_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Log>> OpenCarmenLog(const Path& path, Robot& robot,
                                                   const GivenMounts& given, const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(const Lasers lasers, Survey(path));
  for (std::size_t i = 0; i < lasers.size(); ++i) {
    if (lasers[i].has_raw_lines && !lasers[i].mount) {
      warn(Located(path, 0, "RAWLASER lines are skipped, as they do not say where their laser is"));
    }
    if (!lasers[i].mount || given.HasLidar(robot, i)) continue;
    robot.lidars.resize(std::max(robot.lidars.size(), i + 1));
    robot.lidars[i].robot_from_lidar = MountOf(lasers[i], i == 1, path, warn);
  }
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  std::vector<std::unique_ptr<SensorFile>> files;
  files.push_back(std::make_unique<CarmenFile>(std::move(lines), lasers));
  return Merge(std::move(files), robot, warn);
}

}  // namespace rumbo::formats
