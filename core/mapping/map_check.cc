#include "core/mapping/map_check.h"

#include <memory>

#include "core/map/prepared_map.h"

namespace rumbo::mapping {
namespace {

constexpr double kAgreementM = 0.5;

}  // namespace

std::shared_ptr<const PreparedMap> MapCheck::Prepare(const Map& map) {
  Map checked = map;
  if (map.grid) checked.landmarks.clear();
  return std::make_shared<const PreparedMap>(std::move(checked));
}

MapCheck::MapCheck(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                   std::span<const MappedPath> pieces)
    : localizer_(robot, map, PoseReset{pieces[0].start}), on_grid_(map->map.grid.has_value()) {
  for (const MappedPath& piece : pieces) {
    if (piece.follows_tear) starts_.insert(trajectory_.size());
    std::ranges::copy(piece.rows, std::back_inserter(trajectory_));
  }
}

void MapCheck::Add(const Reading& reading) {
  if (reading.kind() == ReadingKind::kPoseReset) return;  // It is in another map's frame.
  localizer_.Add(reading);
  if (reading.kind() != (on_grid_ ? ReadingKind::kScan : ReadingKind::kSightings)) return;
  const Estimate now = localizer_.estimate();
  if (next_ == trajectory_.size() || trajectory_[next_].stamp != now.stamp) return;
  const TrackPoint& row = trajectory_[next_];
  if (starts_.contains(next_++)) {
    localizer_.SetPose({row.pose});
    return;
  }
  const bool tracking = now.status == TrackingStatus::kTracking;
  if (!HasPose(now.status) || (tracking && Distance(now.map_from_robot, row.pose) > kAgreementM))
    disputed_.push_back(row);
}

}  // namespace rumbo::mapping
