#include "core/grid/distance_field.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "core/grid/distance_transform.h"
#include "core/grid/surface.h"

namespace rumbo {
namespace {

constexpr double kReachM = 1;  // Walls attract points from this far.
constexpr int kCloseCells = 3;

// The error of a pose fitted to each kind of map, and the share of ragged cells that marks it.
constexpr double kSlantedErrorCells = 0.04;
constexpr double kAlignedErrorCells =
    0.2;  // Rounding gives 0.29 for one wall, and most fits see two.
constexpr double kSmearedErrorCells = 0.6;
constexpr double kRaggedIfDrawn = 0.2;
constexpr double kRaggedIfSmeared = 0.95;

int ReachCells(const OccupancyGrid& grid) {
  return std::clamp(static_cast<int>(kReachM / grid.resolution_m), 2 * kCloseCells + 1, 100);
}

std::int32_t Pack(double distance, const Point2& gradient) {
  const auto bits = [](double value, std::uint32_t mask) {
    return static_cast<std::uint32_t>(std::lrint(value)) & mask;
  };
  return static_cast<std::int32_t>(bits(distance * DistanceField::kDistanceUnitsPerCell, 0xffff)
                                       << 16U |
                                   bits(gradient.y * DistanceField::kGradientUnits, 0xff) << 8U |
                                   bits(gradient.x * DistanceField::kGradientUnits, 0xff));
}

// The entry of a cell whose centre lies `away` from the surface's point.
std::int32_t Entry(const Surface& surface, const Point2& away) {
  const double distance = Norm(away.x, away.y);
  if (surface.normal) {
    const double across = away.x * surface.normal->x + away.y * surface.normal->y;
    // Off the end of a wall, its line no longer applies.
    const double along = std::sqrt(std::max(0.0, Square(distance) - Square(across)));
    if (along <= 1.5 + std::abs(across) / 2) return Pack(across, *surface.normal);
  }
  // A cell that holds a point has no one direction away from it.
  if (distance < 0.3) return Pack(0, {});
  return Pack(distance, {away.x / distance, away.y / distance});
}

// The surfaces of a grid, and the way to the nearest from every cell of the field.
struct Surfaces {
  int width;
  std::vector<SiteOffset> offsets;
  absl::flat_hash_map<std::size_t, Surface> by_cell;

  std::int32_t EntryAt(std::size_t cell) const {
    const Surface* nearest = nullptr;
    Point2 away;
    const auto consider = [&](int dx, int dy) {
      const std::size_t other = cell + std::ptrdiff_t{dy} * width + dx;
      if (offsets[other].SquaredLength() != 0) return;
      const Surface& surface = by_cell.at(other);
      const Point2 to_cell = {-dx - surface.offset.x, -dy - surface.offset.y};
      if (nearest != nullptr && Norm(to_cell.x, to_cell.y) >= Norm(away.x, away.y)) return;
      nearest = &surface;
      away = to_cell;
    };
    const SiteOffset offset = offsets[cell];
    consider(offset.x, offset.y);
    // Whole cells tie often, and the transform always breaks ties the same way, which would shift
    // every wall. Close to the walls, the fitted points decide.
    if (offset.SquaredLength() <= kCloseCells * kCloseCells) {
      for (int dy = -kCloseCells; dy <= kCloseCells; ++dy) {
        for (int dx = -kCloseCells; dx <= kCloseCells; ++dx) consider(dx, dy);
      }
    }
    return nearest == nullptr ? DistanceField::kFar : Entry(*nearest, away);
  }

  // A drawn map is ragged only at its corners, and errs by rounding to cells. One that is ragged
  // throughout was made from poses that were themselves off by about half a cell.
  double ErrorCells() const {
    const auto share = [this](Outline outline) {
      const auto count = std::ranges::count(by_cell, outline,
                                            [](const auto& entry) { return entry.second.outline; });
      return static_cast<double>(count) /
             static_cast<double>(std::max<std::size_t>(by_cell.size(), 1));
    };
    const double t = std::clamp(
        (share(Outline::kRagged) - kRaggedIfDrawn) / (kRaggedIfSmeared - kRaggedIfDrawn), 0.0, 1.0);
    return std::sqrt(Square(kSlantedErrorCells) +
                     Square(kAlignedErrorCells) * share(Outline::kAligned) +
                     Square(kSmearedErrorCells * t * t * (3 - 2 * t)));
  }
};

}  // namespace

DistanceField::DistanceField(const OccupancyGrid& grid)
    : margin_(ReachCells(grid)),
      width_(grid.width + 2 * margin_),
      height_(grid.height + 2 * margin_),
      resolution_m_(grid.resolution_m),
      entries_(static_cast<std::size_t>(width_) * height_, kFar) {
  map_from_field_ =
      grid.map_from_grid * Pose2{-margin_ * resolution_m_, -margin_ * resolution_m_, 0};

  std::vector<int> thicknesses;
  Surfaces surfaces = {width_, std::vector<SiteOffset>(entries_.size()), {}};
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      if (!IsSurface(grid, x, y)) continue;
      const std::size_t cell = static_cast<std::size_t>(y + margin_) * width_ + x + margin_;
      surfaces.offsets[cell] = {0, 0};
      surfaces.by_cell[cell] = FitSurface(grid, x, y);
      thicknesses.push_back(ThicknessCells(grid, x, y, margin_));
    }
  }
  error_m_ = std::max(grid.error_m, resolution_m_ * surfaces.ErrorCells());
  std::ranges::sort(thicknesses);
  // Beams may end well behind a face if a quarter of the walls are thick.
  const int cells = thicknesses.empty() ? 0 : thicknesses[thicknesses.size() * 3 / 4];
  if (cells >= kSmearCells) thickness_m_ = cells * resolution_m_;
  FindNearestSites(width_, margin_, surfaces.offsets);
  for (std::size_t cell = 0; cell < entries_.size(); ++cell) {
    if (surfaces.offsets[cell].found()) entries_[cell] = surfaces.EntryAt(cell);
  }
}

}  // namespace rumbo
