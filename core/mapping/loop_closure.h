#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "core/map/prepared_map.h"
#include "core/mapping/submap_graph.h"
#include "core/mapping/submap_search.h"
#include "core/mapping/uncertain_pose.h"

namespace rumbo::mapping {

struct LoopClosureParams {
  // Within this sigma, ICP finds the match from the graph's guess. Beyond it, it is searched for.
  double reach_m = 0.5;
  // The shorter loops close first, and make the longer ones less uncertain.
  std::array<double, 4> search_sigmas_m = {2, 8, 32, 1e9};
  double sigmas = 3.5;
  double gate = 21;  // Chi-square, 3 degrees of freedom, 99.99%.
  // The share of a submap that may be off the walls, in a search near the guess and in one
  // everywhere.
  double most_cost = 0.5;
  double most_global_cost = 0.3;
  std::size_t most_fits = 24;
  std::size_t most_hypotheses = 6;
  // A match agrees if this share of its points does. It contradicts if its score is below -0.1.
  double least_agreeing = 0.2;
  // A hypothesis is tested on `followed` submaps in each direction. It needs a least number of
  // agreeing matches, both in all and for each contradicting one. It also needs a least sum of
  // scores, and a lead over every rival, which is a share of that sum, within limits.
  int followed = 12;
  int fewest_agreeing = 2;
  int agreeing_per_contradiction = 5;
  double least_score = 0.8;
  // The wider the search, the better its best chance match. The sum must rise by this for each
  // factor of e in the radius.
  double score_per_log_radius = 0.2;
  double global_radius_m = 100;
  double lead_share = 1.0 / 3;
  double least_lead = 0.6;
  double most_lead = 2;
  double shift_rad = 0.1;  // A rival that is turned by less is only shifted.
  // Two that each fall short count together, if one narrows the other's search by this factor.
  double foretold_times = 4;
  // In a repetitive place, a submap also fits at wrong poses among the submaps within this sigma of
  // it. A match does not count if the search could have confused it with such a pose, and that pose
  // reaches `repeat_share` of its score.
  double repeat_sigma_m = 2;
  double repeat_share = 0.8;
  // This, times the square of the share that is discounted so, is taken off each other's score.
  double repeated_score = 0.65;
  // Where matches go on contradicting the graph, it is searched as if it had slipped by this.
  double slip_m = 1.5;
  double slip_rad = 0.15;
  int most_taken_back = 8;
  int review_spacing = 3;       // In submaps.
  int wide_search_spacing = 2;  // The same, for the slow searches in a graph that grows.
  double open_sigmas = 2;       // Two paths that come this close, and are not tied, are reported.
};

// Finds where trajectories come back to themselves, to each other, and to a map that they extend.
// The nodes of its graph are the submaps, and then that map.
class LoopCloser {
 public:
  // `base` may be null. Both must outlive this.
  LoopCloser(std::span<const Trajectory> trajectories, std::span<const Submap> submaps,
             const PreparedMap* base);

  // Adds what is known by other means than scans.
  void Tie(const SubmapGraph::Edge& edge) { graph_.Add(edge); }

  // Closes all that it can. It may be called again after `Tie`.
  void Close();

  // For a graph that grows. `submaps` has gained `node`, at the end of its trajectory. `tie` may
  // say where a new trajectory starts, in the new numbers.
  void Insert(std::span<const Trajectory> trajectories, std::span<const Submap> submaps, int node,
              const std::optional<SubmapGraph::Edge>& tie);
  // Closes what that newest submap shows. If this returns true, `CloseOthers` may close more.
  bool CloseNewest();
  void CloseOthers();

  // For each stretch that may pass where a far earlier one did, and is tied to none: the two
  // submaps that are likeliest to be at one place.
  std::vector<std::pair<int, int>> OpenLoops() const;

  const SubmapGraph& graph() const { return graph_; }
  int base_node() const { return static_cast<int>(submaps_.size()); }
  int loops() const { return static_cast<int>(loops_.size()); }
  // The matches between submaps, of which a loop may have many.
  int closures() const;
  int taken_back() const { return taken_back_; }

 private:
  using Edge = SubmapGraph::Edge;
  using Relation = SubmapGraph::Relation;

  // What a number of matches say.
  struct Support {
    void operator+=(const Support& other);

    int agreeing = 0;
    int contradicting = 0;
    double score = 0;
    std::vector<std::pair<int, double>> scores;  // Of the submaps that agree.
  };

  struct Hypothesis {
    SubmapGraph::Edge edge;
    Support support;
  };

  // What following a hypothesis adds to the graph, and how all nodes then stand to its first
  // submap.
  struct Trial {
    const Relation& RelationOf(int node) const {
      return *std::ranges::find(related, node, &Relation::node);
    }

    std::vector<Edge> edges;
    std::vector<Relation> related;
  };

  // Only a match that is kept weighs the poses beside it, which takes several fits.
  enum class Purpose { kTrial, kKeep };

  struct LookAlike {
    Pose2 offset;
    double score;
    bool is_shift = false;  // On the submap itself and not turned, as along a fence.
  };

  struct Loop {
    std::size_t first_edge;
    double score;
  };

  Edge StepTo(int node, const Trajectory& trajectory) const;
  bool CloseLoops();
  std::vector<int> SearchOrder(double most_sigma_m) const;
  bool Join();
  bool JoinNewest();
  bool JoinAt(int query, std::span<const Relation> targets, const SearchTables& tables);
  bool JoinPart(std::span<const Relation> part, std::span<const Relation> targets,
                const SearchTables& tables);
  std::vector<bool> Matched() const;
  bool Review();
  bool TakeBack(int loop, int query);
  bool SearchNear(int query, double most_sigma_m, const Matrix3& slip, double least_score);
  SearchTables TablesFor(std::span<const Relation> targets) const;

  double Apart(int query, const Relation& other) const;
  bool IsNear(int query, const Relation& other, const Matrix3& spread) const;
  Support Confirm(int query, Purpose purpose = Purpose::kKeep, int least_loop = -1);
  Match Fit(int query, int target, const Pose2& start, const Matrix3& spread) const;
  Support TryMatch(int query, const Relation& guess, Purpose purpose,
                   std::optional<Edge>& edge) const;
  std::vector<Hypothesis> FitAt(int query, std::span<const Pose2> poses,
                                std::span<const Relation> targets) const;
  Support Follow(const Hypothesis& hypothesis, Purpose purpose);
  void Rematch();

  Trial TrialOf(const Hypothesis& hypothesis);
  double PriorScore(const Edge& edge) const;
  bool Decide(std::vector<Hypothesis> hypotheses, const Region& searched, double least_score);
  std::optional<Hypothesis> Corroboration(const Hypothesis& hypothesis, double least_distinct,
                                          double radius_m);

  const std::vector<LookAlike>& LookAlikesOf(int node);
  double ShiftedScore(const Trial& trial, const Pose2& shift) const;
  double BestShiftedScore(const Trial& trial, const Region& confusable);
  double DistinctScore(const Support& support, const Trial& trial, const Region& searched);

  std::span<const Submap> submaps_;
  const PreparedMap* base_;
  SubmapGraph graph_;
  std::vector<Loop> loops_;
  // A query, a target, and the power of two of the sigma between them.
  std::set<std::tuple<int, int, int>> searched_;
  std::set<int> reviewed_;
  std::vector<std::pair<Hypothesis, double>> near_misses_;  // With their distinct scores.
  std::map<int, std::vector<LookAlike>> look_alikes_;
  int taken_back_ = 0;
  int newest_ = -1;
};

// The edge to a trajectory's first submap, given its first keyframe in the frame of `from`.
SubmapGraph::Edge EdgeToStart(int from, const UncertainPose& start, std::span<const Submap> submaps,
                              int to);

}  // namespace rumbo::mapping
