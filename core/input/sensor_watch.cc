#include "core/input/sensor_watch.h"

#include <algorithm>

namespace rumbo {
namespace {

constexpr Stamp kSilence = 3 * kSecond;
constexpr std::size_t kWheels = 0;
constexpr std::size_t kImu = 1;
constexpr std::size_t kFirstLidar = 2;

// Each starts with the sensor's name and a colon.
constexpr std::array<const char*, 2 + kMaxLidars> kMessages = {
    "wheels: silent for 3 s; going on without",    "imu: silent for 3 s; going on without",
    "lidars[0]: silent for 3 s; going on without", "lidars[1]: silent for 3 s; going on without",
    "lidars[2]: silent for 3 s; going on without", "lidars[3]: silent for 3 s; going on without",
    "lidars[4]: silent for 3 s; going on without", "lidars[5]: silent for 3 s; going on without",
    "lidars[6]: silent for 3 s; going on without", "lidars[7]: silent for 3 s; going on without"};

}  // namespace

SensorWatch SensorWatch::For(const Robot& robot, bool needs_scans) {
  SensorWatch watch;
  watch.sensors[kWheels].expected = robot.drive.has_value();
  watch.sensors[kImu].expected = robot.imu != Imu{};
  for (std::size_t i = 0; i < robot.lidars.size(); ++i) {
    watch.sensors[kFirstLidar + i].expected = needs_scans || robot.lidars != Robot().lidars;
  }
  return watch;
}

void SensorWatch::Hear(const Reading& reading, Stamp time) {
  std::size_t index = 0;
  switch (reading.role()) {
    case ReadingRole::kGyro:
      index = kImu;
      break;
    case ReadingRole::kWheels:
      index = kWheels;
      break;
    case ReadingRole::kObservation:
      if (reading.kind() != ReadingKind::kScan) return;
      index = kFirstLidar + std::get<Scan>(reading.data).lidar;
      break;
    case ReadingRole::kNone:
    case ReadingRole::kPose:
      return;
  }
  sensors[index] = {.expected = true, .heard = std::max(sensors[index].heard, time)};
}

std::optional<Notice> SensorWatch::Check(Stamp now) {
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    Sensor& sensor = sensors[i];
    if (!sensor.expected || sensor.silent) continue;
    if (sensor.heard == 0) sensor.heard = now;
    sensor.silent = now - sensor.heard > kSilence;
    if (sensor.silent) return Notice{NoticeReason::kSensorSilent, kMessages[i]};
  }
  return std::nullopt;
}

void SensorWatch::RestartClock() {
  for (Sensor& sensor : sensors) sensor.heard = 0;
}

std::vector<std::string> SensorWatch::SilentNames() const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    if (!sensors[i].silent) continue;
    const std::string message = kMessages[i];
    names.push_back(message.substr(0, message.find(':')));
  }
  return names;
}

}  // namespace rumbo
