#include "core/mapping/keyframe_graph.h"

#include <Eigen/LU>
#include <algorithm>
#include <map>

#include "core/fixes/projection.h"
#include "core/icp/icp.h"
#include "core/mapping/base_map.h"
#include "core/mapping/batch.h"
#include "core/mapping/wall_lines.h"
#include "core/motion/weighted_travel.h"

namespace rumbo::mapping {
namespace {

constexpr KeyframeGraphParams kKeyframeGraph;

Factor StepFactor(const Keyframe& from, const Keyframe& to) {
  const Matrix3 least = (to.travelled_m - from.travelled_m + 0.01) *
                        Vector3(kKeyframeGraph.least_m2_per_m, kKeyframeGraph.least_m2_per_m,
                                kKeyframeGraph.least_rad2_per_m)
                            .asDiagonal();
  return {.measured = AsVector(Between(from.reckoned, to.reckoned)),
          .whitening = Whitening((to.step_covariance + least).inverse()),
          .may_slip = true};
}

// It only keeps a trajectory in place until something better does.
Factor LooseFactor(const Pose2& pose) {
  return {.measured = AsVector(pose), .whitening = Whitening(Sigmas(30, 1).inverse())};
}

}  // namespace

KeyframeGraph::KeyframeGraph(const Site& site, int node, const GraphOptions& options)
    : site_(site), options_(options), variables_(site.trajectories.size()) {
  std::vector<SubmapGraph::Relation> placed = site.closures.Relate(node);
  const Submap& first = site.submaps[placed[0].node];
  const Pose2 origin = placed[0].pose * first.PoseOf(first.keyframes()[0]);
  for (SubmapGraph::Relation& relation : placed) relation.pose = Between(origin, relation.pose);
  if (placed.back().node == std::ssize(site.submaps)) {
    base_from_graph_ = Inverse(placed.back().pose);
    placed.pop_back();
  }
  std::vector<Pose2> starts;
  bool needs_marginals = !options.match_scans;
  for (const SubmapGraph::Relation& relation : placed) {
    const Submap& submap = site.submaps[relation.node];
    needs_marginals |= std::ranges::any_of(submap.keyframes(), [](const Keyframe& keyframe) {
      return keyframe.fix || !keyframe.sightings.empty();
    });
    if (submap.first() > 0) continue;
    members_.push_back(submap.trajectory());
    starts.push_back(relation.pose * submap.PoseOf(submap.keyframes()[0]));
  }

  if (needs_marginals) {
    AddInOrder(starts);
  } else {
    AddAtOnce(placed);
  }
  smoother_.Optimize();
  smoother_.Hold();
  if (!options.match_scans) return;
  MatchKeyframes();
  smoother_.Optimize(10);
  for (const std::size_t member : members_) {
    for (std::size_t i = 0; const Keyframe& keyframe : site.trajectories[member].keyframes)
      AddScanLandmarks(keyframe, VariableOf(member, i++));
  }
  smoother_.Optimize(10);
}

std::vector<Face> KeyframeGraph::Finish() {
  std::vector<int> variables;
  std::vector<PlacedKeyframe> placed;
  for (const std::size_t member : members_) {
    for (std::size_t i = 0; const Keyframe& keyframe : site_.trajectories[member].keyframes) {
      const int variable = VariableOf(member, i++);
      if (keyframe.returns.empty() || !options_.match_scans) continue;
      variables.push_back(variable);
      placed.push_back({&keyframe, smoother_.pose(variable)});
    }
  }
  FaceFit fit = RefitFaces(placed, SeedFaces(placed));
  for (int round = 0; round < kKeyframeGraph.refinements; ++round) {
    fit = RefitFaces(placed, std::exchange(fit, {}).faces);
    SolveWithFaces(smoother_.graph(), variables, fit);
    for (std::size_t i = 0; i < placed.size(); ++i) placed[i].pose = smoother_.pose(variables[i]);
  }
  smoother_.Relinearize();
  return std::move(fit.faces);
}

// Sightings and fixes are gated on the marginals, which only an incremental solution has at hand.
void KeyframeGraph::AddInOrder(const std::vector<Pose2>& starts) {
  std::multimap<std::pair<std::size_t, std::size_t>, SubmapGraph::Edge> closures;
  for (const SubmapGraph::Edge& edge : site_.closures.edges()) {
    const Submap& later =
        site_.submaps[edge.from == std::ssize(site_.submaps) ? edge.to
                                                             : std::max(edge.from, edge.to)];
    if (!edge.information.isZero(0))
      closures.emplace(std::pair(later.trajectory(), later.middle()), edge);
  }
  for (std::size_t m = 0; m < members_.size(); ++m) {
    const Trajectory& trajectory = site_.trajectories[members_[m]];
    const std::vector<Keyframe>& keyframes = trajectory.keyframes;
    const auto has_fix = [](const Keyframe& keyframe) { return keyframe.fix.has_value(); };
    // An odd stride takes from each of two sensors that alternate.
    const std::size_t stride =
        std::ranges::count_if(keyframes, has_fix) / kKeyframeGraph.most_fixes | 1U;
    std::vector<int>& variables = variables_[members_[m]];
    on_map_.BeginTrajectory();
    on_earth_.BeginTrajectory();
    variables.push_back(m == 0 && !base_from_graph_
                            ? 0
                            : smoother_.AddVariable(Kind::kPose, LooseFactor(starts[m])));
    for (std::size_t i = 0, fixes = 0; i < keyframes.size(); ++i) {
      const Keyframe& keyframe = keyframes[i];
      if (i > 0) {
        Factor step = StepFactor(keyframes[i - 1], keyframe);
        step.from = variables.back();
        variables.push_back(smoother_.AddVariable(Kind::kPose, step));
      }
      const auto [first, last] = closures.equal_range({members_[m], i});
      for (auto closure = first; closure != last; ++closure) AddClosure(closure->second);
      const bool uses_fix = keyframe.fix && fixes++ % stride == 0;
      if (uses_fix) AddFix(trajectory.robot, keyframe, variables[i]);
      landmarks_.AddPoints(keyframe.sightings, variables[i], smoother_);
      if (!options_.match_scans) AddScanLandmarks(keyframe, variables[i]);
      if (first != last || uses_fix || !keyframe.sightings.empty() || !options_.match_scans)
        smoother_.Update();
    }
  }
}

void KeyframeGraph::AddAtOnce(const std::vector<SubmapGraph::Relation>& placed) {
  smoother_.Hold();
  for (const SubmapGraph::Relation& relation : placed) {
    const Submap& submap = site_.submaps[relation.node];
    const std::vector<Keyframe>& keyframes = site_.trajectories[submap.trajectory()].keyframes;
    std::vector<int>& variables = variables_[submap.trajectory()];
    for (const Keyframe& keyframe : submap.keyframes()) {
      const Pose2 pose = relation.pose * submap.PoseOf(keyframe);
      if (variables.empty()) {
        const bool is_origin = submap.trajectory() == members_[0] && !base_from_graph_;
        variables.push_back(is_origin ? 0 : smoother_.AddVariable(Kind::kPose, LooseFactor(pose)));
        continue;
      }
      Factor step = StepFactor(keyframes[variables.size() - 1], keyframe);
      step.from = variables.back();
      step.to = variables.emplace_back(smoother_.AddVariable(Kind::kPose, AsVector(pose)));
      smoother_.Add(step);
    }
  }
  for (const SubmapGraph::Edge& edge : site_.closures.edges()) {
    if (!edge.information.isZero(0) && !variables_[site_.submaps[edge.to].trajectory()].empty())
      AddClosure(edge);
  }
  // The loops are still open here, so their closures would be taken for outliers.
  smoother_.Optimize(30, Doubt::kNone);
  smoother_.Optimize(20, Doubt::kSteps);
}

void KeyframeGraph::AddClosure(const SubmapGraph::Edge& edge) {
  const auto variable_of = [this](int node) {
    return VariableOf(site_.submaps[node].trajectory(), site_.submaps[node].middle());
  };
  const bool is_on_base = edge.from == std::ssize(site_.submaps);
  const Pose2 frame = is_on_base ? Inverse(*base_from_graph_) : Pose2{};
  smoother_.Add({.from = is_on_base ? 0 : variable_of(edge.from),
                 .to = variable_of(edge.to),
                 .measured = AsVector(frame * edge.pose),
                 .whitening = Whitening(edge.information) * Rotation(-frame.yaw),
                 .robust = true});
}

void KeyframeGraph::AddFix(const Robot& robot, const Keyframe& keyframe, int variable) {
  const Fix& fix = keyframe.fix->fix;
  const auto* earth = std::get_if<EarthPoint>(&fix.position);
  std::optional<FixOnMap> placed = FixOnMap::Of(fix, robot, first_place_);
  // A receiver that has just started may be anywhere.
  if (!placed && on_earth_.used() == 0) {
    first_place_ = {*earth};
    on_earth_ = {};
    placed = FixOnMap::Of(fix, robot, first_place_);
  }
  if (!placed) return;
  placed->mount = keyframe.fix->robot * placed->mount;
  (earth != nullptr ? on_earth_ : on_map_).Add(*placed, variable, keyframe.travelled_m, smoother_);
}

std::optional<Georeference> KeyframeGraph::georeference() const {
  const std::optional<Pose2> origin = on_earth_.FrameFromGraph(smoother_);
  if (!origin) return std::nullopt;
  return Georeference{Unproject(*first_place_, {origin->x, origin->y}), origin->yaw};
}

void KeyframeGraph::AddScanLandmarks(const Keyframe& keyframe, int variable) {
  if (options_.wall_lines) landmarks_.AddWalls(ExtractWalls(keyframe.Beams()), variable, smoother_);
  if (!options_.poles) return;
  std::vector<Observation> poles = keyframe.poles;
  for (Observation& pole : poles)
    pole.variances *= options_.match_scans ? kKeyframeGraph.reused_beams : 1;
  landmarks_.AddPoints(poles, variable, smoother_);
}

// With the loops closed, each scan is matched to the first visits to its place, and to the base.
void KeyframeGraph::MatchKeyframes() {
  const Matrix3 spread = Sigmas(0.1, 0.02);
  const auto pose_of = [this](const Submap& submap) {
    return smoother_.pose(VariableOf(submap.trajectory(), submap.middle()));
  };
  PlaceIndex earlier;
  for (int node = 0; node < std::ssize(site_.submaps); ++node) {
    const Submap& own = site_.submaps[node];
    if (variables_[own.trajectory()].empty()) continue;
    for (std::size_t i = own.first(); const Keyframe& keyframe : own.keyframes()) {
      const int variable = VariableOf(own.trajectory(), i++);
      if (keyframe.returns.empty()) continue;
      const Pose2 pose = smoother_.pose(variable);
      if (base_from_graph_) {
        AddMatch(0, variable, Inverse(*base_from_graph_),
                 FitToBase(*site_.base, keyframe, *base_from_graph_ * pose, spread));
      }
      // The nearest submap of each visit. Facing the same way counts as nearer.
      std::vector<std::pair<double, const Submap*>> visits;
      for (int last = 0; const int other :
                         earlier.Near({pose.x, pose.y}, Vector2::Constant(kKeyframeGraph.near_m))) {
        const Submap& submap = site_.submaps[other];
        const Pose2 there = pose_of(submap);
        if (Distance(there, pose) > kKeyframeGraph.near_m ||
            (submap.trajectory() == own.trajectory() &&
             keyframe.travelled_m - submap.keyframes().back().travelled_m <
                 kKeyframeGraph.shortest_loop_m))
          continue;
        const std::pair entry(Distance(there, pose) + 2 * std::abs(WrapAngle(there.yaw - pose.yaw)),
                              &submap);
        if (other > std::exchange(last, other) + 2 || visits.empty()) {
          if (visits.size() == 4 * kKeyframeGraph.most_visits) break;
          visits.push_back(entry);
        }
        visits.back() = std::min(visits.back(), entry);
      }
      std::ranges::sort(visits);
      visits.resize(std::min(visits.size(), kKeyframeGraph.most_visits));
      const PooledVector<Beam> beams =
          visits.empty() ? PooledVector<Beam>() : Thinned(keyframe.Beams());
      for (const auto& [distance, submap] : visits) {
        AddMatch(
            VariableOf(submap->trajectory(), submap->middle()), variable, {},
            FitScan(submap->surfaces(), beams, {}, Between(pose_of(*submap), pose), spread, 0));
      }
    }
    if (!own.points().empty()) earlier.Add(node, {pose_of(own).x, pose_of(own).y});
  }
}

// `origin` is the pose of the fit's frame in that of the variable `from`.
void KeyframeGraph::AddMatch(int from, int to, const Pose2& origin, const ScanFit& fit) {
  const Matrix3 information = fit.evidence.Turned(Rotation(origin.yaw)).information;
  // What was matched to is not quite where it was put.
  const Matrix3 floor = Sigmas(0.01, 0.003);
  const Factor factor = {.from = from,
                         .to = to,
                         .measured = AsVector(origin * fit.pose),
                         .whitening = Whitening(Blurred(information, floor)),
                         .robust = true};
  if (fit.score >= kKeyframeGraph.least_score &&
      smoother_.Try(factor).distance <= kKeyframeGraph.gate)
    smoother_.Add(factor);
}

}  // namespace rumbo::mapping
