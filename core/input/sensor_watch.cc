#include "core/input/sensor_watch.h"

#include <algorithm>

namespace rumbo {
namespace {

constexpr Stamp kSilence = 3 * kSecond;

constexpr std::array<const char*, 2 + kMaxLidars> kMessages = {
    "wheels: silent for 3 s; going on without",    "imu: silent for 3 s; going on without",
    "lidars[0]: silent for 3 s; going on without", "lidars[1]: silent for 3 s; going on without",
    "lidars[2]: silent for 3 s; going on without", "lidars[3]: silent for 3 s; going on without",
    "lidars[4]: silent for 3 s; going on without", "lidars[5]: silent for 3 s; going on without",
    "lidars[6]: silent for 3 s; going on without", "lidars[7]: silent for 3 s; going on without"};

std::optional<std::size_t> IndexOf(const Reading& reading) {
  switch (reading.role()) {
    case ReadingRole::kGyro:
      return kImuSource;
    case ReadingRole::kWheels:
      return kWheelsSource;
    case ReadingRole::kObservation:
      if (const auto* scan = std::get_if<Scan>(&reading.data))
        return kFirstLidarSource + scan->lidar;
      break;
    case ReadingRole::kNone:
    case ReadingRole::kPose:
    case ReadingRole::kFix:
      break;
  }
  return std::nullopt;
}

}  // namespace

SensorWatch SensorWatch::For(const Robot& robot, bool needs_scans) {
  SensorWatch watch;
  watch.sensors[kWheelsSource].expected = robot.drive.has_value();
  watch.sensors[kImuSource].expected = robot.imu != Imu{};
  for (std::size_t i = 0; i < robot.lidars.size(); ++i) {
    watch.sensors[kFirstLidarSource + i].expected = needs_scans || robot.lidars != Robot().lidars;
  }
  return watch;
}

void SensorWatch::Hear(const Reading& reading, Stamp time) {
  if (const auto index = IndexOf(reading))
    sensors[*index] = {.expected = true, .heard = std::max(sensors[*index].heard, time)};
}

void SensorWatch::HearStray(const Reading& reading, Stamp time, Stamp now) {
  const auto index = IndexOf(reading);
  if (!index) return;
  Sensor& sensor = sensors[*index];
  const int strays = std::min(sensor.strays + 1, kStraysOfAnotherClock);
  sensor = {.expected = true,
            .heard = now,
            .strays = strays,
            .offset_s = sensor.offset_s + (ToSeconds(time - now) - sensor.offset_s) / strays};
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
  for (Sensor& sensor : sensors) sensor = {.expected = sensor.expected, .silent = sensor.silent};
}

std::vector<std::string> SensorWatch::SilentNames() const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    if (sensors[i].silent) names.push_back(NameOfSource(i));
  }
  return names;
}

}  // namespace rumbo
