#include "tests/support/mapping.h"

#include "core/mapping/front_end.h"

namespace rumbo::test {

mapping::Trajectory Reckon(const Robot& robot, const std::vector<Reading>& readings,
                           bool match_scans) {
  mapping::FrontEnd front_end(robot, match_scans);
  for (const Reading& reading : readings) front_end.Add(reading);
  return front_end.Finish();
}

mapping::MappingResult MapFrom(const Robot& robot, const std::vector<Reading>& readings,
                               const mapping::MapperOptions& options) {
  const mapping::Trajectory trajectory = Reckon(robot, readings, options.graph.match_scans);
  return mapping::BuildMap({&trajectory, 1}, options).value();
}

double WorstError(const mapping::MappedPath& path, const Recording& recording, const Pose2& frame) {
  double worst_m = 0;
  for (const TrackPoint& row : path.rows)
    worst_m = std::max(worst_m, Distance(frame * row.pose, recording.TruthAt(row.stamp)));
  return worst_m;
}

double ToNearestWall(const sim::World& world, const Point2& point) {
  double least_m = HUGE_VAL;
  for (const sim::Wall& wall : world.walls) {
    const Vector2 way(wall.to.x - wall.from.x, wall.to.y - wall.from.y);
    const Vector2 away(point.x - wall.from.x, point.y - wall.from.y);
    least_m = std::min(
        least_m, (away - way * std::clamp(away.dot(way) / way.squaredNorm(), 0.0, 1.0)).norm());
  }
  return least_m;
}

bool IsWall(const OccupancyGrid& grid, const Point2& point) {
  for (const double x : {-grid.resolution_m, 0.0, grid.resolution_m}) {
    for (const double y : {-grid.resolution_m, 0.0, grid.resolution_m}) {
      if (grid.Under({point.x + x, point.y + y}) == Cell::kOccupied) return true;
    }
  }
  return false;
}

}  // namespace rumbo::test
