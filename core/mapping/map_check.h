#pragma once

#include <cstddef>
#include <optional>
#include <set>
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

  // `pieces` are those of one log that are on the map, in order. There is at least one.
  MapCheck(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
           std::span<const MappedPath> pieces);

  // Takes the log's readings once more.
  void Add(const Reading& reading);

  // The rows of all pieces.
  const std::vector<TrackPoint>& trajectory() const { return trajectory_; }

  // The rows that the localizer disputes.
  const std::vector<TrackPoint>& disputed() const { return disputed_; }

 private:
  Localizer localizer_;
  bool on_grid_;
  std::vector<TrackPoint> trajectory_;
  std::vector<TrackPoint> disputed_;
  std::set<std::size_t> starts_;  // The rows that follow a tear.
  std::size_t next_ = 0;
};

}  // namespace rumbo::mapping
