#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/mapping/renderer.h"

namespace rumbo::mapping {

struct SketchParams {
  double most_steps = 6e7;  // Of beams through cells, in one update.
  // All is drawn anew once a keyframe has moved by so many cells, or a point this far from it has.
  double moved_cells = 2;
  double lever_m = 5;
  double margin_m = 10;
  // A square is thin if this share of it is floor, and most of that has been crossed by under so
  // many beams for each metre of a cell's side.
  double square_m = 1;
  double least_floor = 0.2;
  double beams_per_m = 50;
};

struct Picture {
  std::optional<OccupancyGrid> grid;
  std::vector<Point2> thin;  // The middles of squares that have hardly been seen.
  bool is_whole = true;      // If not, the next update adds to it.
};

// A grid of keyframes that keep coming, and that move when a loop closes.
class Sketch {
 public:
  using Pieces = std::map<std::size_t, std::vector<PlacedKeyframe>>;

  // `base` may be null, and must outlive this.
  Sketch(double resolution_m, const OccupancyGrid* base)
      : resolution_m_(resolution_m), base_(base) {}

  // A piece keeps its number, and only grows. `fresh` keyframes are yet to be matched, and so draw
  // only on unknown ground.
  Picture Update(const Pieces& settled, std::span<const PlacedKeyframe> fresh);

 private:
  bool IsStale(const Pieces& settled) const;
  bool TraceMore(const Pieces& settled);
  std::vector<Point2> ThinSquares(const OccupancyGrid& grid, const BeamTally& fresh) const;

  double resolution_m_;
  const OccupancyGrid* base_;
  Eigen::AlignedBox2d room_;  // For the keyframes, in the frame of the base's grid.
  OccupancyGrid canvas_;
  std::optional<BeamTally> tally_;
  std::map<std::pair<std::size_t, std::size_t>, Pose2> traced_;  // By piece and keyframe.
};

}  // namespace rumbo::mapping
