#pragma once

#include <string>

namespace rumbo {

// Something that is wrong with a robot just now. docs/troubleshooting.md lists the faults.
struct Diagnosis {
  std::string sensor;  // "wheels", "imu", "lidars[0]" or "fixes[0]".
  std::string fault;   // Such as "late_stamps". Later releases may add more.
  std::string detail;  // For people: the sensor, what was seen, and what mends it.

  bool operator==(const Diagnosis&) const = default;
};

}  // namespace rumbo
