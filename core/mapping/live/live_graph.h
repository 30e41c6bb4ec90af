#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/mapping/live/stretch.h"
#include "core/mapping/loop_closure.h"
#include "core/mapping/mapper.h"

namespace rumbo::mapping {

// The mapper's graph of submaps, while it grows. Each unbroken piece of a drive is a trajectory.
class LiveGraph {
 public:
  struct Piece {
    std::string name;  // Of the frame that it has until it is tied to an earlier one.
    std::string drive;
    std::string robot_id;
    double began_unix_s = 0;
  };

  // `base` may be null, and must outlive this.
  explicit LiveGraph(const PreparedMap* base) : base_(base), closer_({}, {}, base) {}

  // Each adds one submap, and closes the loops that it shows. The first returns the piece's number.
  std::size_t Begin(Piece piece, const std::optional<Anchor>& anchor,
                    std::vector<Keyframe> keyframes);
  void Extend(std::size_t piece, std::vector<Keyframe> keyframes);
  // Looks again at older submaps if a loop has closed since the last call. Returns whether it did.
  bool Review();

  bool Has(const Anchor& anchor) const { return Find(anchor).has_value(); }

  // Matches a submap that is not in the graph, given where its middle probably is.
  struct Revisit {
    Anchor middle;
    int visits;  // The submaps that see much the same.
  };
  std::optional<Revisit> Locate(const Submap& submap, const Anchor& middle) const;

  // Finds every submap's pose. The rest needs that to be current.
  void Solve();
  struct Spot {
    std::string frame;
    UncertainPose pose;
  };
  std::optional<Spot> SpotOf(const Anchor& anchor) const;
  const std::string& FrameOf(std::size_t piece) const;
  std::vector<PlacedKeyframe> KeyframesOf(std::size_t piece) const;
  std::vector<OpenLoop> OpenLoops(const std::string& frame) const;

  const std::vector<Piece>& pieces() const { return pieces_; }
  std::span<const Keyframe> keyframes(std::size_t piece) const {
    return trajectories_[piece].keyframes;
  }
  int closures() const { return closer_.closures(); }
  int loops() const { return closer_.loops(); }

 private:
  struct OnNode {
    int node;
    UncertainPose pose;
  };

  struct Solved {
    std::string frame;
    int root = -1;
    Pose2 pose;
  };

  std::optional<OnNode> Find(const Anchor& anchor) const;
  void Add(std::size_t piece, std::vector<Keyframe> keyframes, const std::optional<Anchor>& anchor);
  UncertainPose FrameFromRoot(int root) const;
  void SolvePart(int root, const std::string& frame);

  const PreparedMap* base_;
  std::vector<Piece> pieces_;
  std::vector<Trajectory> trajectories_;
  std::vector<Submap> submaps_;
  LoopCloser closer_;
  bool needs_review_ = false;
  std::vector<Solved> solved_;  // For each node. Empty if the graph has changed.
};

}  // namespace rumbo::mapping
