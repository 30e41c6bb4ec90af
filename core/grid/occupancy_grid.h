#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "core/geometry/pose2.h"

namespace rumbo {

inline constexpr std::int64_t kMaxGridCells = 100'000'000;
inline constexpr int kMaxGridSide = 40'000;
inline constexpr double kMaxGridErrorM = 1;

// The values are stored and sent as they are.
enum class Cell : std::uint8_t { kUnknown = 0, kFree = 1, kOccupied = 2 };

struct GridGeometry {
  int width = 0;
  int height = 0;
  double resolution_m = 0;
  Pose2 map_from_grid;  // The outer corner of cell (0, 0).

  std::size_t size() const { return Index(0, height); }
  bool Contains(int x, int y) const { return x >= 0 && y >= 0 && x < width && y < height; }
  std::size_t Index(int x, int y) const { return static_cast<std::size_t>(y) * width + x; }
  // On the map.
  Point2 CentreOf(double x, double y) const {
    return map_from_grid * Point2{(x + 0.5) * resolution_m, (y + 0.5) * resolution_m};
  }

  bool operator==(const GridGeometry&) const = default;
};

struct OccupancyGrid : GridGeometry {
  std::vector<Cell> cells;  // Row by row, from y = 0 upwards.
  // If known, the sigma by which the map misplaces a robot. No ellipse on it is smaller.
  double error_m = 0;

  Cell At(int x, int y) const { return Contains(x, y) ? cells[Index(x, y)] : Cell::kUnknown; }
  Cell Under(const Point2& on_map) const;

  bool operator==(const OccupancyGrid&) const = default;
};

absl::Status ValidateGeometry(const GridGeometry& grid);
absl::Status Validate(const OccupancyGrid& grid);

}  // namespace rumbo
