#include "core/map/wall_faces.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace rumbo {
namespace {

constexpr int kAroundCells = 2;

// One step of FNV-1a.
std::uint32_t Mixed(std::uint32_t sum, std::uint32_t value) { return (sum ^ value) * 16777619U; }

// Only walls count, as readers differ in which grey they take for free.
std::uint32_t PatternAround(const WallFace& face, const OccupancyGrid& grid) {
  const auto cell = [&grid](double m) { return static_cast<int>(m / grid.resolution_m); };
  const auto [left, right] = std::minmax({cell(face.from.x), cell(face.to.x)});
  const auto [low, high] = std::minmax({cell(face.from.y), cell(face.to.y)});
  std::uint32_t sum = 2166136261U;
  for (int y = low - kAroundCells; y <= high + kAroundCells; ++y) {
    for (int x = left - kAroundCells; x <= right + kAroundCells; ++x)
      sum = Mixed(sum, grid.At(x, y) == Cell::kOccupied ? 1 : 0);
  }
  return sum;
}

}  // namespace

absl::Status Validate(const WallFace& face, const GridGeometry& grid) {
  for (const Point2& end : {face.from, face.to}) {
    if (!(end.x >= 0 && end.y >= 0 && end.x < grid.width * grid.resolution_m &&
          end.y < grid.height * grid.resolution_m))
      return absl::InvalidArgumentError("an end lies outside the grid");
  }
  const double cells = Norm(face.to.x - face.from.x, face.to.y - face.from.y) / grid.resolution_m;
  if (cells > 1e-3 && cells <= kMaxFaceCells) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("its length must be over zero, and at most ", kMaxFaceCells, " cells"));
}

std::uint32_t ChecksumAround(const WallFace& face, const OccupancyGrid& grid) {
  return Mixed(Mixed(PatternAround(face, grid), grid.width), grid.height);
}

std::vector<WallFace> CurrentFaces(std::span<const WallFace> faces, const OccupancyGrid& grid) {
  std::vector<WallFace> current;
  std::ranges::copy_if(faces, std::back_inserter(current), [&grid](const WallFace& face) {
    return Validate(face, grid).ok() && face.checksum == ChecksumAround(face, grid);
  });
  return current;
}

std::vector<WallFace> CarriedFaces(std::span<const WallFace> faces, const OccupancyGrid& old,
                                   const OccupancyGrid& grown) {
  std::vector<WallFace> carried;
  if (old.resolution_m != grown.resolution_m) return carried;
  const Pose2 shift = Between(grown.map_from_grid, old.map_from_grid);
  for (const WallFace& face : CurrentFaces(faces, old)) {
    WallFace moved = {shift * face.from, shift * face.to};
    if (!Validate(moved, grown).ok() || PatternAround(moved, grown) != PatternAround(face, old))
      continue;
    moved.checksum = ChecksumAround(moved, grown);
    carried.push_back(moved);
  }
  return carried;
}

}  // namespace rumbo
