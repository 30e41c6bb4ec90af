#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/eval/evaluation.h"
#include "core/grid/grid_changes.h"
#include "core/mapping/keyframe_graph.h"
#include "core/mapping/uncertain_pose.h"
#include "core/scan/point_cloud.h"

namespace rumbo::mapping {

// Where a trajectory starts, as seen from a keyframe of another, or on the base.
struct Tie {
  std::size_t trajectory = 0;
  std::optional<std::pair<std::size_t, std::size_t>> from;  // A trajectory, and its keyframe.
  UncertainPose start;
};

struct MapperOptions {
  double resolution_m = 0.05;  // Unless there is a base.
  GraphOptions graph;
  // A map to extend, and if known, roughly where on it the first trajectory starts.
  const PreparedMap* base = nullptr;
  std::optional<Pose2> start;
  std::vector<Tie> ties;
};

// One trajectory on the finished map.
struct MappedPath {
  Pose2 start;
  // As the trajectory's. A row is TRACKING where the scans fix the pose by themselves.
  std::vector<TrackPoint> rows;
  std::vector<TrackPoint> keyframes;  // With their uncertainty relative to the map's frame.
  bool follows_tear = false;
};

// Two places that may be one, though the scans could not tie them.
struct OpenLoop {
  Pose2 earlier;
  Pose2 later;
};

struct MappingResult {
  // It is in the base's frame, or in that of fixes on a map. Without either, the first path starts
  // at its origin.
  Map map;
  // For each trajectory. Nothing for one that could not be tied to the rest, and is left out.
  std::vector<std::optional<MappedPath>> paths;
  std::vector<CloudCell> cloud;
  std::vector<CellChange> changes;  // To the base's walls.
  int loop_closures = 0;            // Between submaps.
  int loops_taken_back = 0;
  std::vector<OpenLoop> open_loops;
  std::vector<WallLine> wall_lines;
  int fixes = 0;  // That were used.
};

// Makes one map of what front ends have kept: closes the loops between submaps, optimises the graph
// of keyframes, refines it together with the walls, and renders the grid. Fails if a trajectory saw
// nothing, or none is on the base.
absl::StatusOr<MappingResult> BuildMap(std::span<const Trajectory> trajectories,
                                       const MapperOptions& options = {});

}  // namespace rumbo::mapping
