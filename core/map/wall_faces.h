#pragma once

#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/grid/occupancy_grid.h"
#include "core/grid/wall_face.h"

// A face holds only while the cells around it are as they were. So whoever redraws a grid, by hand
// or by program, ends the faces there without knowing of them.
namespace rumbo {

inline constexpr std::size_t kMaxWallFaces = 200'000;
inline constexpr double kMaxFaceCells = 64;

// Whether it lies in the grid, and is neither too long nor a point.
absl::Status Validate(const WallFace& face, const GridGeometry& grid);

// `face` is valid. The result is stored, so the formula must not change.
std::uint32_t ChecksumAround(const WallFace& face, const OccupancyGrid& grid);

// Those that still hold.
std::vector<WallFace> CurrentFaces(std::span<const WallFace> faces, const OccupancyGrid& grid);

// The same for a grid that has grown by whole cells, and in its frame.
std::vector<WallFace> CarriedFaces(std::span<const WallFace> faces, const OccupancyGrid& old,
                                   const OccupancyGrid& grown);

}  // namespace rumbo
