#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/map/placed_scan.h"

namespace rumbo {

// Makes a station of a robot that stands and tracks for three seconds. It begins anew if either
// ends.
class StationTeacher {
 public:
  // Give it every estimate that there is no scan for.
  void Add(const Estimate& estimate);
  void Add(const PlacedScan& placed);

  bool is_done() const;
  // Once it is done. It has no name, and with no scans no view.
  Station Taught() const;

 private:
  std::optional<Estimate> first_;
  Estimate last_;
  std::map<std::uint32_t, std::vector<PlacedScan>> scans_;  // By their lidar.
};

}  // namespace rumbo
