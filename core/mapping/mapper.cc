#include "core/mapping/mapper.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/fixes/projection.h"
#include "core/map/map_edits.h"
#include "core/mapping/frame_tie.h"
#include "core/mapping/loop_closure.h"
#include "core/mapping/pole_shape.h"
#include "core/mapping/renderer.h"
#include "core/mapping/wall_lines.h"
#include "core/motion/weighted_travel.h"

namespace rumbo::mapping {
namespace {

constexpr std::size_t kMostMarginals = 200;  // For one path. Each takes a pass over the graph.
constexpr double kSameLandmarkM = 0.25;
constexpr double kTiedSigmaM = 0.3;
constexpr double kSamePlaceGate = 13.8;  // Chi-square, 2 degrees of freedom, 99.9%.

// The submaps at which the trajectories start.
std::vector<int> FirstNodes(std::span<const Submap> submaps) {
  std::vector<int> nodes;
  for (int node = 0; node < std::ssize(submaps); ++node) {
    if (submaps[node].first() == 0) nodes.push_back(node);
  }
  return nodes;
}

// From the poses at which two nodes' trajectories start. The base starts at its origin.
SubmapGraph::Edge RoughEdge(const Site& site, int from, int to, Pose2 start) {
  if (from < std::ssize(site.submaps))
    start = site.submaps[from].PoseOf(site.submaps[from].keyframes()[0]) * start;
  return EdgeToStart(from, {start, Sigmas(0.5, 0.05)}, site.submaps, to);
}

SubmapGraph::Edge EdgeOf(const Tie& tie, const Site& site) {
  const int to = NodeOf(site.submaps, tie.trajectory, 0);
  if (!tie.from)
    return EdgeToStart(static_cast<int>(site.submaps.size()), tie.start, site.submaps, to);
  const auto [trajectory, keyframe] = *tie.from;
  const int from = NodeOf(site.submaps, trajectory, keyframe);
  const Pose2 pose = site.submaps[from].PoseOf(site.trajectories[trajectory].keyframes[keyframe]);
  return EdgeToStart(from, UncertainPose{pose} * tie.start, site.submaps, to);
}

// One for each set of trajectories that are tied together.
std::vector<KeyframeGraph> SolveParts(const Site& site, const GraphOptions& options) {
  std::vector<KeyframeGraph> parts;
  std::vector<bool> is_solved(site.trajectories.size());
  for (const int node : FirstNodes(site.submaps)) {
    if (is_solved[site.submaps[node].trajectory()]) continue;
    for (const std::size_t member : parts.emplace_back(site, node, options).members())
      is_solved[member] = true;
  }
  return parts;
}

// Ties two parts that scans could not, or one to the base. Returns whether it did.
bool TieByOtherMeans(const Site& site, const std::vector<KeyframeGraph>& parts,
                     LoopCloser& closer) {
  const std::vector<int> first_nodes = FirstNodes(site.submaps);
  std::vector<std::pair<int, Bearings>> frames;
  if (site.base != nullptr)
    frames.emplace_back(closer.base_node(),
                        Bearings{Pose2{}, site.base->map.georeference, site.base->map.landmarks});
  for (const KeyframeGraph& part : parts) {
    const int node = first_nodes[part.members()[0]];
    const Bearings own = {part.site_from_graph(), part.georeference(),
                          part.landmarks().Points(part.smoother())};
    const std::vector<SubmapGraph::Relation> tied = site.closures.Relate(node);
    for (const auto& [other, theirs] : frames) {
      if (other == tied.back().node) continue;
      if (const std::optional<Pose2> start = TieFrames(theirs, own)) {
        closer.Tie(RoughEdge(site, other, node, *start));
        return true;
      }
    }
    frames.emplace_back(node, own);
  }
  return false;
}

MappedPath PathOf(const KeyframeGraph& graph, std::size_t member, const Trajectory& trajectory,
                  const Pose2& map_from_graph) {
  const std::vector<Keyframe>& keyframes = trajectory.keyframes;
  const auto pose_of = [&](std::size_t i) {
    return map_from_graph * graph.smoother().pose(graph.VariableOf(member, i));
  };
  MappedPath path = {.start = pose_of(0), .follows_tear = trajectory.follows_tear};
  const Matrix3 axes = Rotation(map_from_graph.yaw);
  Covariance3 covariance;
  for (std::size_t i = 1; i < keyframes.size(); ++i) {
    if ((i - 1) % (keyframes.size() / kMostMarginals + 1) == 0) {
      const Matrix3 marginal =
          graph.smoother().Marginal(graph.VariableOf(member, i), 0).topLeftCorner<3, 3>();
      covariance = ToCovariance(axes * marginal * axes.transpose());
    }
    path.keyframes.push_back({keyframes[i].stamp, pose_of(i), covariance});
  }
  // Between two keyframes, a row blends the ways from each.
  for (const auto& [stamp, reckoned, before] : trajectory.rows) {
    const std::size_t after = std::min(before + 1, keyframes.size() - 1);
    const Pose2 done = Between(keyframes[before].reckoned, reckoned);
    const Pose2 left = Between(keyframes[after].reckoned, reckoned);
    const double done_m = WeightedTravel(Log(done));
    const double share = done_m / (done_m + WeightedTravel(Log(left)) + 1e-9);
    path.rows.push_back({.stamp = stamp,
                         .pose = Interpolate(pose_of(before) * done, pose_of(after) * left, share),
                         .status = keyframes[before].fixed && keyframes[after].fixed
                                       ? TrackingStatus::kTracking
                                       : TrackingStatus::kDeadReckoning});
  }
  return path;
}

// A base keeps its own, and gains those that are not beside one of them.
std::vector<Landmark> LandmarksOf(const KeyframeGraph& graph, const Pose2& map_from_graph,
                                  std::span<const PlacedKeyframe> placed, const PreparedMap* base) {
  std::vector<Landmark> landmarks = base != nullptr ? base->map.landmarks : std::vector<Landmark>();
  std::vector<Landmark> found = graph.landmarks().Points(graph.smoother());
  std::uint64_t last_id = 0;
  for (const auto* some : {&landmarks, &found}) {
    for (const Landmark& landmark : *some) last_id = std::max(last_id, landmark.id);
  }
  for (Landmark& landmark : found) landmark.position = map_from_graph * landmark.position;
  for (Landmark& landmark : FittedToReturns(std::move(found), placed)) {
    if (base != nullptr && base->landmarks) {
      if (!base->landmarks->Within(landmark.position, kSameLandmarkM).empty()) continue;
      if (base->landmarks->Find(landmark.id) != nullptr) landmark.id = ++last_id;
    }
    landmarks.push_back(landmark);
  }
  return landmarks;
}

Pose2 MapFromGraph(const KeyframeGraph& graph) {
  return graph.base_from_graph().value_or(graph.site_from_graph().value_or(Pose2{}));
}

std::vector<OpenLoop> OpenLoopsOf(const Site& site, const KeyframeGraph& graph,
                                  const LoopCloser& closer) {
  const Smoother& smoother = graph.smoother();
  const auto variable_of = [&](int node) {
    return graph.VariableOf(site.submaps[node].trajectory(), site.submaps[node].middle());
  };
  std::vector<OpenLoop> loops;
  for (const auto& [later, earlier] : closer.OpenLoops()) {
    if (std::ranges::count(graph.members(), site.submaps[later].trajectory()) == 0) continue;
    // The whole graph knows better than its best path how far apart the two may be.
    const int from = variable_of(earlier);
    const int to = variable_of(later);
    const Linearized raw = Linearize({}, Kind::kPose, smoother.value(from), smoother.value(to));
    Eigen::Matrix<double, 2, 6> jacobian;
    jacobian << raw.by_from.topRows<2>(), raw.by_to.topRows<2>();
    const Eigen::Matrix2d spread = jacobian * smoother.Marginal(from, to) * jacobian.transpose();
    const Vector2 apart = raw.error.head<2>();
    if (spread.trace() > Square(kTiedSigmaM) &&
        apart.dot((spread + Eigen::Matrix2d::Identity()).inverse() * apart) < kSamePlaceGate) {
      loops.push_back(
          {MapFromGraph(graph) * smoother.pose(from), MapFromGraph(graph) * smoother.pose(to)});
    }
  }
  return loops;
}

MappingResult ResultOf(const Site& site, KeyframeGraph& graph, double resolution_m) {
  const std::vector<Face> faces = graph.Finish();
  const Pose2 map_from_graph = MapFromGraph(graph);
  MappingResult result = {.paths = std::vector<std::optional<MappedPath>>(site.trajectories.size()),
                          .wall_lines = graph.landmarks().Walls(graph.smoother()),
                          .fixes = graph.fixes()};
  for (WallLine& line : result.wall_lines)
    line = {map_from_graph * line.from, map_from_graph * line.to};
  const Map none;
  const Map& base = site.base != nullptr ? site.base->map : none;
  result.map.georeference = base.georeference;
  result.map.zones = base.zones;
  result.map.stations = base.stations;
  if (const auto place = graph.georeference(); place && !base.georeference)
    result.map.georeference = Moved(*place, Inverse(map_from_graph));

  std::vector<PlacedKeyframe> placed;
  PointCloud cloud({});
  for (const std::size_t member : graph.members()) {
    const Trajectory& trajectory = site.trajectories[member];
    const MappedPath& path =
        result.paths[member].emplace(PathOf(graph, member, trajectory, map_from_graph));
    for (std::size_t i = 0; i < path.keyframes.size() && trajectory.has_scans; ++i) {
      const Pose2& pose = path.keyframes[i].pose;
      placed.push_back({&trajectory.keyframes[i + 1], pose});
      for (const Keyframe::Return& seen : placed.back().keyframe->returns)
        cloud.Add(pose * Point2{seen.end.x(), seen.end.y()});
    }
  }
  result.cloud = cloud.cells();
  result.map.landmarks = LandmarksOf(graph, map_from_graph, placed, site.base);
  result.map.grid = base.grid;
  result.map.faces = base.faces;
  result.map.weights = base.weights;
  if (placed.empty()) return result;
  Rendering rendering = Render(placed, resolution_m, base.grid ? &*base.grid : nullptr);
  result.map.grid = std::move(rendering.grid);
  result.changes = std::move(rendering.changes);
  if (base.grid) result.map.faces = CarriedFaces(base.faces, *base.grid, *result.map.grid);
  if (base.grid) result.map.weights = CarriedWeights(base, *result.map.grid);
  AddFaces(faces, map_from_graph, result.map);
  result.wall_lines = TrimmedToWalls(result.wall_lines, *result.map.grid);
  return result;
}

}  // namespace

absl::StatusOr<MappingResult> BuildMap(std::span<const Trajectory> trajectories,
                                       const MapperOptions& options) {
  if (trajectories.empty() ||
      std::ranges::any_of(trajectories, [](const Trajectory& one) { return one.rows.empty(); }))
    return absl::InvalidArgumentError("a map needs scans or sightings, and the log has neither");
  const std::vector<Submap> submaps = CutIntoSubmaps(trajectories);
  LoopCloser closer(trajectories, submaps, options.base);
  const Site site = {trajectories, submaps, closer.graph(), options.base};
  if (options.base != nullptr && options.start)
    closer.Tie(RoughEdge(site, closer.base_node(), 0, *options.start));
  for (const Tie& tie : options.ties) closer.Tie(EdgeOf(tie, site));
  std::vector<KeyframeGraph> parts;
  do {
    if (options.graph.match_scans) closer.Close();
    parts = SolveParts(site, options.graph);
  } while (TieByOtherMeans(site, parts, closer));

  KeyframeGraph& kept = *std::ranges::max_element(parts, {}, [&](const KeyframeGraph& part) {
    std::size_t keyframes = 0;
    for (const std::size_t member : part.members())
      keyframes += trajectories[member].keyframes.size();
    return std::pair(part.base_from_graph().has_value(), keyframes);
  });
  if (options.base != nullptr && !kept.base_from_graph()) {
    return absl::FailedPreconditionError(
        "no part of the drive is found on the map beyond doubt; drive further where the map is "
        "still right, or give the start");
  }
  MappingResult result = ResultOf(site, kept, options.resolution_m);
  result.loop_closures = closer.closures();
  // Fixes close loops that the graph of submaps knows nothing of.
  if (options.graph.match_scans && result.fixes == 0 && !result.cloud.empty())
    result.open_loops = OpenLoopsOf(site, kept, closer);
  result.loops_taken_back = closer.taken_back();
  return result;
}

}  // namespace rumbo::mapping
