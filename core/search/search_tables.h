#pragma once

#include <cstdint>
#include <vector>

#include "core/grid/cell_marks.h"

namespace rumbo {

// A coarse copy of a grid, for bounding how well a scan could fit anywhere in a block of poses.
// Immutable, and shared between sessions.
class SearchTables {
 public:
  // A block of level k is 2^k cells a side.
  static constexpr int kTopLevel = 5;
  static constexpr float kUnitsPerCell = 4;

  explicit SearchTables(const OccupancyGrid& grid, const CellMarks& marks = {});

  const GridGeometry& geometry() const { return geometry_; }

  // From each cell to the nearest wall, in kUnitsPerCell, rounded down and at most 255.
  const std::uint8_t* distances() const { return distances_.data(); }

  // Whether a robot could stand anywhere in a block. Its coordinates count blocks of that level.
  bool HasRoom(int level, int x, int y) const {
    const int width = geometry_.width >> level;
    return x < width && y < (geometry_.height >> level) &&
           room_[level][static_cast<std::size_t>(y) * width + x];
  }

 private:
  GridGeometry geometry_;
  std::vector<std::uint8_t> distances_;
  std::vector<std::vector<bool>> room_;
};

}  // namespace rumbo
