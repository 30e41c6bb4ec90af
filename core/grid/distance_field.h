#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/grid/cell_marks.h"
#include "core/grid/distance_transform.h"
#include "core/grid/wall_face.h"

namespace rumbo {

// The distance from any point to the nearest wall. Immutable, and shared between sessions.
//
// Each cell stores the distance at its centre and the gradient, so one 32-bit load interpolates
// the field. The distance is to a line fitted through the wall's cells, and changes sign there.
class DistanceField {
 public:
  // Bits 16 to 31 of an entry hold the distance, 8 to 15 the gradient's y, and 0 to 7 its x.
  static constexpr float kDistanceUnitsPerCell = 256;
  static constexpr float kGradientUnits = std::numeric_limits<std::int8_t>::max();
  // Out of reach of any wall, like all of the field's border.
  static constexpr std::int32_t kFar = 0x7fff0000;

  // Where a wall has `faces`, they stand in for the line through its cells.
  explicit DistanceField(const OccupancyGrid& grid, std::span<const WallFace> faces = {},
                         const CellMarks& marks = {});

  int width() const { return width_; }
  int height() const { return height_; }
  double resolution_m() const { return resolution_m_; }
  const Pose2& map_from_field() const { return map_from_field_; }
  const std::int32_t* entries() const { return entries_.data(); }

  // The standard deviation, in each axis, by which this map misplaces a robot that fits it well.
  double error_m() const { return error_m_; }

  // How thick its walls typically are. Zero if they are no thicker than a mapper's smear.
  double thickness_m() const { return thickness_m_; }
  // If so, the two lowest bits of each distance are the level of trust in a beam that ends there.
  bool has_doubts() const { return has_doubts_; }
  int reach_cells() const { return margin_; }

  // The field at a point given in cells from the field's corner. Points outside read as far.
  struct Sample {
    float distance;  // In cells.
    float gradient_x;
    float gradient_y;
  };
  Sample At(float x, float y) const {
    x = std::clamp(x, 0.F, static_cast<float>(width_ - 1));
    y = std::clamp(y, 0.F, static_cast<float>(height_ - 1));
    const int column = static_cast<int>(x);
    const int row = static_cast<int>(y);
    const std::int32_t entry = entries_[static_cast<std::size_t>(row) * width_ + column];
    const float gradient_x = static_cast<float>(static_cast<std::int8_t>(entry)) / kGradientUnits;
    const float gradient_y =
        static_cast<float>(static_cast<std::int8_t>(entry >> 8)) / kGradientUnits;
    return {static_cast<float>(entry >> 16) / kDistanceUnitsPerCell +
                gradient_x * (x - static_cast<float>(column) - 0.5F) +
                gradient_y * (y - static_cast<float>(row) - 0.5F),
            gradient_x, gradient_y};
  }
  // The same, in cells from the grid's corner.
  Sample AtGridPoint(double x, double y) const {
    return At(static_cast<float>(x + margin_), static_cast<float>(y + margin_));
  }

  // From 0 to 1, at a point in cells from the field's corner, and from the grid's.
  float TrustAt(float x, float y) const {
    if (!has_doubts_) return 1;
    const auto column =
        static_cast<std::size_t>(std::clamp(x, 0.F, static_cast<float>(width_ - 1)));
    const auto row = static_cast<std::size_t>(std::clamp(y, 0.F, static_cast<float>(height_ - 1)));
    return TrustOf((entries_[row * width_ + column] >> 16) & kFullTrust);
  }
  float TrustAtGridPoint(double x, double y) const {
    return TrustAt(static_cast<float>(x + margin_), static_cast<float>(y + margin_));
  }

  // How far the centre of the cell at such a point is from any wall, in kDistanceUnitsPerCell.
  int ClearanceAt(double x, double y) const {
    const auto column = static_cast<std::uint64_t>(static_cast<std::int64_t>(x + margin_));
    const auto row = static_cast<std::uint64_t>(static_cast<std::int64_t>(y + margin_));
    const auto width = static_cast<std::uint64_t>(width_);
    const bool is_inside = column < width && row < static_cast<std::uint64_t>(height_);
    return std::abs((is_inside ? entries_[row * width + column] : kFar) >> 16);
  }

 private:
  void AddTrust(const CellMarks& marks, const GridGeometry& grid,
                std::span<const SiteOffset> offsets);

  int margin_;  // The cells added on each side of the grid.
  int width_;
  int height_;
  double resolution_m_;
  double error_m_ = 0;
  double thickness_m_ = 0;
  bool has_doubts_ = false;
  Pose2 map_from_field_;
  std::vector<std::int32_t> entries_;
};

}  // namespace rumbo
