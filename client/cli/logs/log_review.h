#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/localizer.h"

namespace rumbo::cli {

// Counts a log's readings, and looks for what is wrong with them.
class LogReview {
 public:
  struct Sensor {
    std::uint64_t count = 0;
    Stamp first = 0;
    Stamp last = 0;
    Stamp longest_gap = 0;
    Stamp gap_at = 0;
    std::uint64_t out_of_order = 0;
    std::uint64_t blank_scans = 0;

    double rate_hz() const;
  };

  explicit LogReview(const Robot& robot);

  void Add(const Reading& reading);

  // By "scans", "odometry", "encoders", "imu", "sightings" and "fixes", all of which it has.
  const std::map<std::string, Sensor>& sensors() const { return sensors_; }
  double duration_s() const;
  std::vector<std::string> Findings() const;

 private:
  Robot robot_;
  Localizer filter_;  // With no map.
  std::map<std::string, Sensor> sensors_;
  std::map<std::string, std::uint64_t> notices_;
  // The latest words for each fault of each sensor, and when it first showed.
  std::map<std::pair<std::string, std::string>, std::pair<std::string, Stamp>> diagnoses_;
};

}  // namespace rumbo::cli
