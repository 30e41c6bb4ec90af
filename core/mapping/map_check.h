#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "core/localizer.h"
#include "core/mapping/mapper.h"

namespace rumbo::mapping {

// Localizes a log on the map that was built from it, as a robot will have to. Where that fails, or
// contradicts the smoother, the map is probably folded or doubled.
class MapCheck {
 public:
  // The map's grid must do by itself, as robots may be given nothing else.
  static std::shared_ptr<const PreparedMap> Prepare(const Map& map);

  MapCheck(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
           const MappedPath& path);

  // Takes the log's readings once more.
  void Add(const Reading& reading);

  // The mapper's rows. On a grid, those that agree have the localizer's pose in place of the
  // smoother's: it is what a robot that comes back to the spot will be told.
  const std::vector<TrackPoint>& trajectory() const { return trajectory_; }

  // The rows that the localizer disputes, with the smoother's pose.
  const std::vector<TrackPoint>& disputed() const { return disputed_; }

 private:
  Localizer localizer_;
  bool on_grid_;
  std::vector<TrackPoint> trajectory_;
  std::vector<TrackPoint> disputed_;
  std::size_t next_ = 0;
};

}  // namespace rumbo::mapping
