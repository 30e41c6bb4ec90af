#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/mapping/live/live_graph.h"
#include "core/mapping/live/sketch.h"

namespace rumbo::mapping {

struct LiveMapParams {
  int most_visits = 5;  // A place that so many submaps have seen takes no more.
  std::size_t least_bytes =
      64 << 10;  // What a submap counts for. The work grows with their number.
};

// The map that the drives of any number of robots have made so far. Deterministic, given the order
// of its calls.
class LiveMap {
 public:
  // `base` may be null, and must outlive this. Once its stretches have `most_bytes`, all later ones
  // only pass.
  LiveMap(const PreparedMap* base, double resolution_m, std::size_t most_bytes)
      : base_(base), resolution_m_(resolution_m), most_bytes_(most_bytes), graph_(base) {}

  // It replaces one with the same number that waits. Add all that there are before the next step.
  void Add(Stretch stretch);

  // A stretch that adds nothing. Its mark can stand for it, and for the mark before it, if any.
  struct Passed {
    Stretch mark;
    std::optional<std::uint32_t> earlier;
  };
  // Does one piece of the work that waits, and returns false if there is none.
  bool Step(std::vector<Passed>& passed);
  bool is_behind() const;

  // Nothing while the drive has no place but in its own frame.
  std::optional<Placement> PlacementOf(const std::string& drive);

  // Drives that are tied together. The base's frame comes first, and then the longest.
  struct Frame {
    std::string name;
    std::vector<std::string> robot_ids;
    double driven_m = 0;
  };
  std::vector<Frame> Frames();

  Picture Draw(const std::string& frame);
  std::vector<OpenLoop> OpenLoops(const std::string& frame);

  // Whether far more than the budget waits to be taken in.
  bool is_swamped() const;
  int closures() const { return graph_.closures(); }
  int loops() const { return graph_.loops(); }
  double used_share() const {
    return static_cast<double>(bytes_) / static_cast<double>(most_bytes_);
  }

 private:
  // How far one drive has been taken in.
  struct Course {
    // Of the first keyframe of the stretch that comes next.
    std::optional<Anchor> AnchorOf(const Stretch& stretch) const;
    bool is_ready() const { return waiting.size() > 1; }

    std::map<std::uint32_t, Stretch> waiting;
    std::optional<std::uint32_t> serial;  // Of the last that was taken in.
    Keyframe last;
    std::optional<Anchor> anchor;  // Of that keyframe.
    std::optional<std::size_t>
        piece;  // That ends in it. If there is none, that stretch has passed.
    std::uint64_t turn = 0;
  };

  // A drive's growing stretch, and where its first keyframe is.
  struct Tip {
    const Stretch* stretch;
    LiveGraph::Spot spot;
  };

  void TakeIn(Stretch stretch, Course& course, std::vector<Passed>& passed);
  void Keep(Stretch stretch, std::optional<Anchor> anchor, Course& course);
  bool HoldsAnAnchor(const Stretch& stretch) const;
  std::optional<Tip> TipOf(const Course& course);

  const PreparedMap* base_;
  double resolution_m_;
  std::size_t most_bytes_;
  std::size_t bytes_ = 0;
  std::uint64_t turns_ = 0;
  std::map<std::string, Course> courses_;
  LiveGraph graph_;
  std::map<std::string, Sketch> sketches_;  // By the frame.
};

}  // namespace rumbo::mapping
