#pragma once

#include <span>
#include <vector>

#include "core/map/prepared_map.h"
#include "core/mapping/face_fit.h"
#include "core/mapping/fix_anchor.h"
#include "core/mapping/landmark_associator.h"
#include "core/mapping/submap.h"
#include "core/mapping/submap_graph.h"
#include "core/scan/scan_fit.h"

namespace rumbo::mapping {

struct KeyframeGraphParams {
  // Added to each step's covariance, for each metre of weighted travel.
  double least_m2_per_m = 2e-5;
  double least_rad2_per_m = 2e-5;
  // A keyframe is matched to a limited number of other visits. A visit must come this near, and lie
  // this much travel before or after.
  std::size_t most_visits = 2;
  double near_m = 4;
  double shortest_loop_m = 6;
  double least_score = 0.5;
  double gate = 30;  // Chi-square.
  // Scan matching has used a pole's beams already, so its sighting gets this much more variance.
  double reused_beams = 4;
  std::size_t most_fixes = 1000;
  int refinements = 2;  // Before each, the returns are given to the faces anew.
};

// What ties the graph together besides the filter's odometry. Sightings and fixes always do.
struct GraphOptions {
  bool match_scans = true;
  bool wall_lines = true;
  bool poles = true;  // And reflectors, as far as scans show them.
};

// All that the graph is made from. `base` may be null, and is the submap graph's last node.
struct Site {
  std::span<const Trajectory> trajectories;
  std::span<const Submap> submaps;
  const SubmapGraph& closures;
  const PreparedMap* base;
};

// The optimised graph of the keyframes of trajectories that are tied together. Its frame is that of
// the first one's first pose.
class KeyframeGraph {
 public:
  // Takes the trajectories that are related to this node of the submap graph.
  KeyframeGraph(const Site& site, int node, const GraphOptions& options);

  // Moves the poses and the walls together, until each scan lies on the walls that all have seen.
  // Returns those. Only now does the smoother have marginals.
  std::vector<Face> Finish();

  const std::vector<std::size_t>& members() const { return members_; }
  int VariableOf(std::size_t trajectory, std::size_t keyframe) const {
    return variables_[trajectory][keyframe];
  }
  const Smoother& smoother() const { return smoother_; }
  const LandmarkAssociator& landmarks() const { return landmarks_; }

  // Its frame on the base, in that of fixes on a map, and on the Earth, as far as it is tied to
  // them.
  const std::optional<Pose2>& base_from_graph() const { return base_from_graph_; }
  std::optional<Pose2> site_from_graph() const { return on_map_.FrameFromGraph(smoother_); }
  std::optional<Georeference> georeference() const;

  int fixes() const { return on_map_.used() + on_earth_.used(); }

 private:
  void AddInOrder(const std::vector<Pose2>& starts);
  void AddAtOnce(const std::vector<SubmapGraph::Relation>& placed);
  void AddClosure(const SubmapGraph::Edge& edge);
  void AddFix(const Robot& robot, const Keyframe& keyframe, int variable);
  void AddScanLandmarks(const Keyframe& keyframe, int variable);
  void MatchKeyframes();
  void AddMatch(int from, int to, const Pose2& origin, const ScanFit& fit);

  Site site_;
  GraphOptions options_;
  std::vector<std::size_t> members_;
  std::vector<std::vector<int>> variables_;  // By trajectory and keyframe.
  Smoother smoother_;
  LandmarkAssociator landmarks_;
  std::optional<Pose2> base_from_graph_;
  FixAnchor on_map_;
  FixAnchor on_earth_;
  std::optional<Georeference> first_place_;  // The frame of `on_earth_`.
};

}  // namespace rumbo::mapping
