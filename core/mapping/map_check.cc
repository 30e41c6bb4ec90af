#include "core/mapping/map_check.h"

#include <memory>

#include "core/map/prepared_map.h"

namespace rumbo::mapping {
namespace {

constexpr double kAgreementM = 0.5;

}  // namespace

std::shared_ptr<const PreparedMap> MapCheck::Prepare(const Map& map) {
  return std::make_shared<const PreparedMap>(
      map.grid ? Map{.grid = map.grid, .georeference = map.georeference} : map);
}

MapCheck::MapCheck(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                   const MappedPath& path)
    : localizer_(robot, map, PoseReset{path.start}),
      on_grid_(map->map.grid.has_value()),
      trajectory_(path.rows) {}

void MapCheck::Add(const Reading& reading) {
  if (reading.kind() == ReadingKind::kPoseReset) return;  // It is in another map's frame.
  localizer_.Add(reading);
  if (reading.kind() != (on_grid_ ? ReadingKind::kScan : ReadingKind::kSightings)) return;
  const Estimate now = localizer_.estimate();
  if (next_ == trajectory_.size() || trajectory_[next_].stamp != now.stamp) return;
  TrackPoint& row = trajectory_[next_++];
  const bool tracking = now.status == TrackingStatus::kTracking;
  if (!HasPose(now.status) || (tracking && Distance(now.map_from_robot, row.pose) > kAgreementM)) {
    disputed_.push_back(row);
  } else if (tracking && on_grid_) {
    row.pose = now.map_from_robot;
  }
}

}  // namespace rumbo::mapping
