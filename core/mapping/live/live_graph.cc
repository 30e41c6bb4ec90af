#include "core/mapping/live/live_graph.h"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "core/mapping/base_map.h"
#include "core/mapping/batch.h"
#include "core/mapping/loop_gate.h"

namespace rumbo::mapping {
namespace {

constexpr int kSolverIterations = 20;

// The source's pose in the frame of the relation's node.
UncertainPose SourceIn(const SubmapGraph::Relation& relation) {
  return {Inverse(relation.pose), Turned(relation.covariance, -relation.pose.yaw)};
}

}  // namespace

std::size_t LiveGraph::Begin(Piece piece, const std::optional<Anchor>& anchor,
                             std::vector<Keyframe> keyframes) {
  pieces_.push_back(std::move(piece));
  trajectories_.emplace_back();
  Add(pieces_.size() - 1, std::move(keyframes), anchor);
  return pieces_.size() - 1;
}

void LiveGraph::Extend(std::size_t piece, std::vector<Keyframe> keyframes) {
  Add(piece, std::move(keyframes), std::nullopt);
}

void LiveGraph::Add(std::size_t piece, std::vector<Keyframe> keyframes,
                    const std::optional<Anchor>& anchor) {
  std::vector<Keyframe>& all = trajectories_[piece].keyframes;
  const std::size_t first = all.size();
  std::ranges::move(keyframes, std::back_inserter(all));
  for (Submap& submap : submaps_) {
    if (submap.trajectory() == piece) submap.Follow(all);
  }
  const int node = NodeOf(submaps_, piece, first) + 1;
  submaps_.emplace(submaps_.begin() + node, std::span(all).subspan(first), piece, first);
  if (first > 0) submaps_[node - 1].CompareWithNext(submaps_[node]);
  std::optional<SubmapGraph::Edge> tie;
  if (const auto from = anchor ? Find(*anchor) : std::nullopt; from && from->node != node)
    tie = EdgeToStart(from->node, from->pose, submaps_, node);
  closer_.Insert(trajectories_, submaps_, node, tie);
  needs_review_ |= closer_.CloseNewest();
  solved_.clear();
}

bool LiveGraph::Review() {
  if (!std::exchange(needs_review_, false)) return false;
  closer_.CloseOthers();
  solved_.clear();
  return true;
}

std::optional<LiveGraph::OnNode> LiveGraph::Find(const Anchor& anchor) const {
  if (anchor.drive.empty()) {
    if (base_ == nullptr) return std::nullopt;
    return OnNode{static_cast<int>(submaps_.size()), anchor.pose};
  }
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
    if (pieces_[piece].drive != anchor.drive) continue;
    const std::vector<Keyframe>& keyframes = trajectories_[piece].keyframes;
    const auto found =
        std::ranges::lower_bound(keyframes, anchor.travelled_m, {}, &Keyframe::travelled_m);
    if (found == keyframes.end() || found->travelled_m != anchor.travelled_m) continue;
    const int node = NodeOf(submaps_, piece, found - keyframes.begin());
    return OnNode{node, UncertainPose{submaps_[node].PoseOf(*found)} * anchor.pose};
  }
  return std::nullopt;
}

std::optional<LiveGraph::Revisit> LiveGraph::Locate(const Submap& submap,
                                                    const Anchor& middle) const {
  const std::optional<OnNode> from = Find(middle);
  if (!from || submap.points().empty()) return std::nullopt;
  // By how far apart their paths and their views are. The base serves where no submap does.
  std::vector<std::pair<double, OnNode>> near;
  const double reach_m = OverlapRadius(submap);
  for (const SubmapGraph::Relation& other :
       closer_.graph().Relate(from->node, kLoopClosure.reach_m)) {
    const UncertainPose guess = SourceIn(other) * from->pose;
    const double apart_m = other.node == closer_.base_node()
                               ? 2 * reach_m
                               : submaps_[other.node].Apart(submap, guess.pose);
    if (apart_m <= 2 * reach_m) near.push_back({apart_m, {other.node, guess}});
  }
  if (near.empty()) return std::nullopt;
  const auto apart = &std::pair<double, OnNode>::first;
  const auto [node, guess] = std::ranges::min(near, {}, apart).second;
  const Matrix3 prior = guess.covariance + Rigidity();
  const bool is_base = node == closer_.base_node();
  const Match match = is_base ? FitToBase(*base_, submap, guess.pose, prior)
                              : submaps_[node].Fit(submap, guess.pose, prior);
  if (match.score() < 2 * kLoopClosure.least_agreeing ||
      SquaredSigmas(Minus(match.pose, guess.pose), prior + 3 * Rigidity()) > kLoopClosure.gate)
    return std::nullopt;
  Revisit revisit = {
      {.pose = {match.pose, (prior.inverse() + match.information).inverse() + Rigidity()}},
      static_cast<int>(
          std::ranges::count_if(near, [reach_m](double m) { return m < reach_m; }, apart))};
  if (is_base) return revisit;
  const Submap& target = submaps_[node];
  revisit.middle.drive = pieces_[target.trajectory()].drive;
  revisit.middle.travelled_m = keyframes(target.trajectory())[target.middle()].travelled_m;
  return revisit;
}

void LiveGraph::Solve() {
  if (!solved_.empty()) return;
  solved_.resize(submaps_.size() + 1);
  SolvePart(closer_.base_node(), kBaseFrame);
  std::vector<std::size_t> order(pieces_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [this](std::size_t piece) {
    return std::tie(pieces_[piece].began_unix_s, pieces_[piece].drive);
  });
  for (const std::size_t piece : order) {
    const int root = NodeOf(submaps_, piece, 0);
    if (solved_[root].root < 0) SolvePart(root, pieces_[piece].name);
  }
}

UncertainPose LiveGraph::FrameFromRoot(int root) const {
  if (root == closer_.base_node()) return {};
  return Across(submaps_[root].keyframes().first(submaps_[root].middle() + 1));
}

void LiveGraph::SolvePart(int root, const std::string& frame) {
  const std::vector<SubmapGraph::Relation> part = closer_.graph().Relate(root);
  Graph graph;
  std::vector<int> variables(solved_.size(), -1);
  for (const SubmapGraph::Relation& member : part) {
    variables[member.node] = member.node == root ? 0 : static_cast<int>(graph.values.size());
    if (member.node == root) continue;
    graph.kinds.push_back(Kind::kPose);
    graph.values.push_back(AsVector(member.pose));
  }
  for (const SubmapGraph::Edge& edge : closer_.graph().edges()) {
    if (variables[edge.from] < 0) continue;
    graph.factors.push_back({variables[edge.from], variables[edge.to], AsVector(edge.pose),
                             Whitening(edge.information.isZero(0)
                                           ? Matrix3((edge.covariance + Rigidity() / 100).inverse())
                                           : edge.information)});
  }
  if (graph.factors.size() >= part.size()) SolveGraph(graph, kSolverIterations, Doubt::kNone);
  const Pose2 frame_from_root = FrameFromRoot(root).pose;
  for (const SubmapGraph::Relation& member : part)
    solved_[member.node] = {frame, root,
                            frame_from_root * AsPose(graph.values[variables[member.node]])};
}

// The covariance is that of the best path to the frame's origin, and so errs on the large side.
std::optional<LiveGraph::Spot> LiveGraph::SpotOf(const Anchor& anchor) const {
  const std::optional<OnNode> on = Find(anchor);
  if (!on) return std::nullopt;
  const Solved& solved = solved_[on->node];
  const std::vector<SubmapGraph::Relation> related = closer_.graph().Relate(on->node);
  const auto root = std::ranges::find(related, solved.root, &SubmapGraph::Relation::node);
  const Matrix3 covariance = (FrameFromRoot(solved.root) * SourceIn(*root)).covariance;
  return Spot{solved.frame, UncertainPose{solved.pose, covariance} * on->pose};
}

const std::string& LiveGraph::FrameOf(std::size_t piece) const {
  return solved_[NodeOf(submaps_, piece, 0)].frame;
}

std::vector<PlacedKeyframe> LiveGraph::KeyframesOf(std::size_t piece) const {
  std::vector<PlacedKeyframe> placed;
  for (int node = NodeOf(submaps_, piece, 0); placed.size() < keyframes(piece).size(); ++node) {
    for (const Keyframe& keyframe : submaps_[node].keyframes())
      placed.push_back({&keyframe, solved_[node].pose * submaps_[node].PoseOf(keyframe)});
  }
  return placed;
}

std::vector<OpenLoop> LiveGraph::OpenLoops(const std::string& frame) const {
  std::vector<OpenLoop> loops;
  for (const auto& [later, earlier] : closer_.OpenLoops()) {
    const auto tied = closer_.graph().Relate(later, kLoopClosure.reach_m);
    if (solved_[later].frame == frame &&
        std::ranges::count(tied, earlier, &SubmapGraph::Relation::node) == 0)
      loops.push_back({solved_[earlier].pose, solved_[later].pose});
  }
  return loops;
}

}  // namespace rumbo::mapping
