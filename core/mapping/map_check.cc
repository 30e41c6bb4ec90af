#include "core/mapping/map_check.h"

#include <memory>

#include "core/map/prepared_map.h"

namespace rumbo::mapping {
namespace {

constexpr double kAgreementM = 0.5;

// The grid must do by itself, as robots may be given nothing else.
std::shared_ptr<const PreparedMap> Prepare(const Map& map) {
  return std::make_shared<const PreparedMap>(
      map.grid ? Map{.grid = map.grid, .georeference = map.georeference} : map);
}

}  // namespace

MapCheck::MapCheck(const Robot& robot, const MappingResult& result)
    : localizer_(robot, Prepare(result.map), PoseReset{result.start}),
      on_grid_(result.map.grid.has_value()),
      trajectory_(result.trajectory) {}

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
