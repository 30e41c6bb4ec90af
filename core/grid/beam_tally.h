#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "core/geometry/matrices.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo {

// Counts what beams did in each cell of a grid. Its memory follows the area that they covered.
class BeamTally {
 public:
  struct Counts {
    std::uint16_t reached = 0;
    std::uint16_t stopped = 0;
    // Those that went on well past the cell, as did their neighbours. One that grazes a wall does
    // not.
    std::uint16_t cleared = 0;
  };

  struct Limits {
    double shortest_m = 0;         // Shorter beams are left out,
    double longest_m = 1e9;        // and longer ones too, unless they are
    bool cuts_long_beams = false;  // followed that far.
    // If given, only its unknown cells are counted, and its walls stop the beams.
    const OccupancyGrid* drawn = nullptr;
  };

  explicit BeamTally(const GridGeometry& grid);

  // The ends of one scan's beams, in their order, and its lidar's position, in the robot's frame.
  void Add(const Pose2& map_from_robot, const Vector2& lidar, std::span<const Vector2> ends,
           const Limits& limits);

  Counts At(int x, int y) const {
    if (!grid_.Contains(x, y)) return {};
    const std::unique_ptr<Tile>& tile = tiles_[TileOf(x, y)];
    return tile ? (*tile)[InTile(x, y)] : Counts{};
  }

  // Calls `visit(x, y)` for each cell that a beam reached.
  template <typename Visit>
  void ForEachReached(const Visit& visit) const {
    for (std::size_t tile = 0; tile < tiles_.size(); ++tile) {
      for (int i = 0; tiles_[tile] && i < kSide * kSide; ++i) {
        if ((*tiles_[tile])[i].reached == 0) continue;
        visit(static_cast<int>(tile % columns_) * kSide + i % kSide,
              static_cast<int>(tile / columns_) * kSide + i / kSide);
      }
    }
  }

  std::size_t bytes() const { return used_tiles_ * sizeof(Tile); }

 private:
  static constexpr int kSide = 64;
  using Tile = std::array<Counts, std::size_t{kSide} * kSide>;

  std::size_t TileOf(unsigned x, unsigned y) const { return y / kSide * columns_ + x / kSide; }
  static std::size_t InTile(unsigned x, unsigned y) { return y % kSide * kSide + x % kSide; }
  Counts& Reach(int x, int y);

  GridGeometry grid_;
  std::size_t columns_;
  std::vector<std::unique_ptr<Tile>> tiles_;
  std::size_t used_tiles_ = 0;
};

}  // namespace rumbo
