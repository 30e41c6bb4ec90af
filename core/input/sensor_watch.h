#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "core/types/notice.h"
#include "core/types/readings.h"
#include "core/types/source.h"

namespace rumbo {

// Notices a sensor that stops, or that is expected and never starts, while others go on.
// Sensors of landmarks and fixes are left out, as they may have nothing to report.
struct SensorWatch {
  static constexpr int kStraysOfAnotherClock = 10;

  struct Sensor {
    bool expected = false;
    Stamp heard = 0;  // Or when the watch began.
    bool silent = false;
    // Its readings in a row that were too far from the others' clock, and by how much they were
    // later.
    int strays = 0;
    double offset_s = 0;

    bool operator==(const Sensor&) const = default;
  };

  // Expects what the description names. The default lidar counts only if the map needs scans.
  static SensorWatch For(const Robot& robot, bool needs_scans);

  void Hear(const Reading& reading, Stamp time);

  // For a reading that was dropped, as its time is too far from `now`.
  void HearStray(const Reading& reading, Stamp time, Stamp now);

  // Tells of one sensor that has newly fallen silent, if any.
  std::optional<Notice> Check(Stamp now);

  void RestartClock();

  std::vector<std::string> SilentNames() const;

  std::array<Sensor, kFirstFixSource> sensors;  // By source.

  bool operator==(const SensorWatch&) const = default;
};

}  // namespace rumbo
