#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "core/types/notice.h"
#include "core/types/readings.h"

namespace rumbo {

// Notices a sensor that stops, or that is expected and never starts, while others go on.
// Landmark sensors are left out, as they may have nothing to report.
struct SensorWatch {
  struct Sensor {
    bool expected = false;
    Stamp heard = 0;  // Or when the watch began.
    bool silent = false;

    bool operator==(const Sensor&) const = default;
  };

  // Expects what the description names. The default lidar counts only if the map needs scans.
  static SensorWatch For(const Robot& robot, bool needs_scans);

  void Hear(const Reading& reading, Stamp time);

  // Tells of one sensor that has newly fallen silent, if any.
  std::optional<Notice> Check(Stamp now);

  void RestartClock();

  // "wheels", "imu" or "lidars[0]".
  std::vector<std::string> SilentNames() const;

  std::array<Sensor, 2 + kMaxLidars> sensors;

  bool operator==(const SensorWatch&) const = default;
};

}  // namespace rumbo
