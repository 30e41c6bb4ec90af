#pragma once

#include "core/mapping/mapper.h"
#include "tests/support/drive.h"

namespace rumbo::test {

mapping::Trajectory Reckon(const Robot& robot, const std::vector<Reading>& readings,
                           bool match_scans = true);

// Throws if it fails.
mapping::MappingResult MapFrom(const Robot& robot, const std::vector<Reading>& readings,
                               const mapping::MapperOptions& options = {});

// The map's frame has the pose `frame` in that of the truth.
double WorstError(const mapping::MappedPath& path, const Recording& recording, const Pose2& frame);

double ToNearestWall(const sim::World& world, const Point2& point);

// Whether a wall is within a cell of the point.
bool IsWall(const OccupancyGrid& grid, const Point2& point);

}  // namespace rumbo::test
