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

// Off the end of a wall, its line no longer applies.
bool IsBeside(double along, double across) { return along <= 1.5 + std::abs(across) / 2; }

// The entry of a cell whose centre lies `away` from the surface's point.
std::int32_t Entry(const Surface& surface, const Point2& away) {
  const double distance = Norm(away.x, away.y);
  if (surface.normal) {
    const double across = away.x * surface.normal->x + away.y * surface.normal->y;
    const double along = std::sqrt(std::max(0.0, Square(distance) - Square(across)));
    if (IsBeside(along, across)) return Pack(across, *surface.normal);
  }
  // A cell that holds a point has no one direction away from it.
  if (distance < 0.3) return Pack(0, {});
  return Pack(distance, {away.x / distance, away.y / distance});
}

// A wall's face, in cells from the centre of the field's first cell.
struct FaceInCells {
  // Of a point from the face's line, and along that line beyond its ends.
  double Across(const Point2& at) const {
    return (at.x - centre.x) * normal.x + (at.y - centre.y) * normal.y;
  }
  double Beyond(const Point2& at) const {
    return std::max(
        0.0, std::abs((at.x - centre.x) * normal.y - (at.y - centre.y) * normal.x) - half_length);
  }
  double Distance(const Point2& at) const { return Norm(Across(at), Beyond(at)); }

  Point2 centre;
  Point2 normal;
  double half_length;
};

// The surfaces of a grid, and the way to the nearest from every cell of the field.
struct Surfaces {
  int width;
  std::vector<SiteOffset> offsets;
  absl::flat_hash_map<std::size_t, Surface> by_cell;
  std::vector<FaceInCells> faces;
  absl::flat_hash_map<std::size_t, std::vector<std::size_t>> faces_by_cell;

  // Gives the face to the surface cells beside it, and to those at the front of a smeared wall.
  void Add(const WallFace& face, const OccupancyGrid& grid, int margin) {
    const double per_m = 1 / grid.resolution_m;
    const Point2 from = {face.from.x * per_m, face.from.y * per_m};
    const Point2 way = {face.to.x * per_m - from.x, face.to.y * per_m - from.y};
    const double length = Norm(way.x, way.y);
    const Point2 normal = {-way.y / length, way.x / length};
    faces.push_back({{from.x + way.x / 2 + margin - 0.5, from.y + way.y / 2 + margin - 0.5},
                     normal,
                     length / 2});
    const int steps = static_cast<int>(2 * length) + 1;
    for (int step = 0; step <= steps; ++step) {
      for (int half_cells = -kCloseCells; half_cells < margin; ++half_cells) {
        const auto cell_of = [&](double start, double along, double across) {
          return static_cast<int>(
              std::floor(start + along * step / steps + across * half_cells / 2));
        };
        const int x = cell_of(from.x, way.x, normal.x);
        const int y = cell_of(from.y, way.y, normal.y);
        if (half_cells > kCloseCells && grid.At(x, y) != Cell::kOccupied) break;
        const std::size_t cell = static_cast<std::size_t>(y + margin) * width + x + margin;
        if (!by_cell.contains(cell)) continue;
        std::vector<std::size_t>& own = faces_by_cell[cell];
        if (own.empty() || own.back() + 1 != faces.size()) own.push_back(faces.size() - 1);
      }
    }
  }

  // By the nearest face of a surface cell. A thin wall has one on each side.
  std::optional<std::int32_t> FaceEntry(std::size_t cell, std::size_t surface) const {
    const auto found = faces_by_cell.find(surface);
    if (found == faces_by_cell.end()) return std::nullopt;
    const std::size_t row = cell / width;
    const Point2 at = {static_cast<double>(cell % width), static_cast<double>(row)};
    const FaceInCells& face = faces[std::ranges::min(
        found->second, {}, [&](std::size_t index) { return faces[index].Distance(at); })];
    if (!IsBeside(face.Beyond(at), face.Across(at))) return std::nullopt;
    return Pack(face.Across(at), face.normal);
  }

  std::int32_t EntryAt(std::size_t cell) const {
    const Surface* nearest = nullptr;
    std::size_t nearest_cell = 0;
    Point2 away;
    const auto consider = [&](int dx, int dy) {
      const std::size_t other = cell + std::ptrdiff_t{dy} * width + dx;
      if (offsets[other].SquaredLength() != 0) return;
      const Surface& surface = by_cell.at(other);
      const Point2 to_cell = {-dx - surface.offset.x, -dy - surface.offset.y};
      if (nearest != nullptr && Norm(to_cell.x, to_cell.y) >= Norm(away.x, away.y)) return;
      nearest = &surface;
      nearest_cell = other;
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
    if (nearest == nullptr) return DistanceField::kFar;
    const std::optional<std::int32_t> fine = FaceEntry(cell, nearest_cell);
    return fine ? *fine : Entry(*nearest, away);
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

DistanceField::DistanceField(const OccupancyGrid& grid, std::span<const WallFace> faces,
                             const CellMarks& marks)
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
  for (const WallFace& face : faces) surfaces.Add(face, grid, margin_);
  error_m_ = std::max(grid.error_m, resolution_m_ * surfaces.ErrorCells());
  std::ranges::sort(thicknesses);
  // Beams may end well behind a face if a quarter of the walls are thick.
  const int cells = thicknesses.empty() ? 0 : thicknesses[thicknesses.size() * 3 / 4];
  if (cells >= kSmearCells) thickness_m_ = cells * resolution_m_;
  FindNearestSites(width_, margin_, surfaces.offsets);
  for (std::size_t cell = 0; cell < entries_.size(); ++cell) {
    if (surfaces.offsets[cell].found()) entries_[cell] = surfaces.EntryAt(cell);
  }
  if (marks.has_doubts()) AddTrust(marks, grid, surfaces.offsets);
}

// A beam counts as its nearest wall does. In a changing zone it counts nothing, unless it is on a
// wall that stands just outside.
void DistanceField::AddTrust(const CellMarks& marks, const GridGeometry& grid,
                             std::span<const SiteOffset> offsets) {
  has_doubts_ = true;
  for (int y = -margin_; y < grid.height + margin_; ++y) {
    for (int x = -margin_; x < grid.width + margin_; ++x) {
      const std::size_t cell = static_cast<std::size_t>(y + margin_) * width_ + x + margin_;
      const SiteOffset way = offsets[cell];
      int level = way.found() ? marks.TrustLevel(grid.Index(x + way.x, y + way.y)) : kFullTrust;
      if (grid.Contains(x, y) && marks.IsIn(ZoneKind::kChanging, grid.Index(x, y)) &&
          (!way.found() || way.SquaredLength() >= kCloseCells * kCloseCells))
        level = 0;
      // The nearest distance that ends in those bits.
      const int distance = entries_[cell] >> 16;
      const int nudge =
          entries_[cell] == kFar ? level - kFullTrust : ((level - distance + 1) & kFullTrust) - 1;
      entries_[cell] += nudge * (1 << 16);
    }
  }
}

}  // namespace rumbo
