#include "core/mapping/live/sketch.h"

#include <algorithm>
#include <bit>

namespace rumbo::mapping {
namespace {

constexpr SketchParams kSketch;
constexpr BeamTally::Limits kNearBeams = {.longest_m = kNearRangeM, .cuts_long_beams = true};
constexpr int kBorderCells = 4;

// Nothing if no cell is known.
std::optional<OccupancyGrid> Cropped(const OccupancyGrid& grid) {
  Eigen::AlignedBox2i known;
  const auto is_known = [](Cell cell) { return cell != Cell::kUnknown; };
  for (int y = 0; y < grid.height; ++y) {
    const std::span row(&grid.cells[grid.Index(0, y)], grid.width);
    const auto first = std::ranges::find_if(row, is_known);
    if (first == row.end()) continue;
    known.extend(Eigen::Vector2i(first - row.begin(), y));
    known.extend(
        Eigen::Vector2i(row.rend() - std::find_if(row.rbegin(), row.rend(), is_known) - 1, y));
  }
  if (known.isEmpty()) return std::nullopt;
  const Eigen::Array2i low = (known.min().array() - kBorderCells).max(0);
  const Eigen::Array2i size =
      (known.max().array() + 1 + kBorderCells).min(Eigen::Array2i(grid.width, grid.height)) - low;
  const double cell_m = grid.resolution_m;
  OccupancyGrid cropped = {{size.x(), size.y(), cell_m,
                            grid.map_from_grid * Pose2{low.x() * cell_m, low.y() * cell_m, 0}}};
  for (int y = 0; y < size.y(); ++y)
    std::copy_n(&grid.cells[grid.Index(low.x(), low.y() + y)], size.x(),
                std::back_inserter(cropped.cells));
  return cropped;
}

}  // namespace

Picture Sketch::Update(const Pieces& settled, std::span<const PlacedKeyframe> fresh) {
  const Transform2 to_grid(Inverse(base_ != nullptr ? base_->map_from_grid : Pose2{}));
  Eigen::AlignedBox2d driven;
  const auto include = [&](std::span<const PlacedKeyframe> some) {
    for (const auto& [keyframe, pose] : some) driven.extend(to_grid * Vector2(pose.x, pose.y));
  };
  include(fresh);
  for (const auto& [piece, keyframes] : settled) include(keyframes);
  if (driven.isEmpty()) return {base_ != nullptr ? std::optional(*base_) : std::nullopt};
  if (!room_.contains(driven) || IsStale(settled)) {
    const Vector2 margin = (driven.sizes() / 8).cwiseMax(kSketch.margin_m);
    room_ = {driven.min() - margin, driven.max() + margin};
    const Vector2 reach = Vector2::Constant(kNearRangeM);
    canvas_ = Canvas({room_.min() - reach, room_.max() + reach}, resolution_m_, base_);
    tally_.emplace(canvas_);
    traced_.clear();
  }
  const bool is_whole = TraceMore(settled);
  OccupancyGrid grid = canvas_;
  Draw(*tally_, base_ != nullptr, grid);
  BeamTally tips(grid);
  BeamTally::Limits on_unknown = kNearBeams;
  on_unknown.drawn = &grid;
  for (const PlacedKeyframe& placed : fresh) Trace(placed, on_unknown, tips);
  Draw(tips, base_ != nullptr, grid);
  return {Cropped(grid), ThinSquares(grid, tips), is_whole};
}

bool Sketch::IsStale(const Pieces& settled) const {
  return std::ranges::any_of(traced_, [&](const auto& traced) {
    const auto& [piece, index] = traced.first;
    const auto keyframes = settled.find(piece);
    if (keyframes == settled.end()) return true;
    const Vector3 moved = Minus(keyframes->second[index].pose, traced.second);
    return std::max(moved.head<2>().norm(), kSketch.lever_m * std::abs(moved.z())) >
           kSketch.moved_cells * canvas_.resolution_m;
  });
}

// Every 16th keyframe comes first, then every 8th and so on, so that the whole site shows at once.
bool Sketch::TraceMore(const Pieces& settled) {
  double steps = 0;
  for (int level = 4; level >= 0; --level) {
    for (const auto& [piece, keyframes] : settled) {
      for (std::size_t i = 0; i < keyframes.size(); ++i) {
        if (std::countr_zero(i | 16U) != level || traced_.contains({piece, i})) continue;
        if (steps > kSketch.most_steps) return false;
        traced_[{piece, i}] = keyframes[i].pose;
        Trace(keyframes[i], kNearBeams, *tally_);
        for (const Keyframe::Return& seen : keyframes[i].keyframe->returns)
          steps += std::min<double>(seen.end.norm(), kNearRangeM) / canvas_.resolution_m;
      }
    }
  }
  return true;
}

std::vector<Point2> Sketch::ThinSquares(const OccupancyGrid& grid, const BeamTally& fresh) const {
  const int side = std::max(1, static_cast<int>(std::lround(kSketch.square_m / grid.resolution_m)));
  std::vector<Point2> thin;
  for (int bottom = 0; bottom < grid.height; bottom += side) {
    for (int left = 0; left < grid.width; left += side) {
      int floor = 0;
      int hardly_seen = 0;
      for (int y = bottom; y < std::min(bottom + side, grid.height); ++y) {
        for (int x = left; x < std::min(left + side, grid.width); ++x) {
          if (grid.cells[grid.Index(x, y)] != Cell::kFree) continue;
          ++floor;
          const int beams = tally_->At(x, y).reached + fresh.At(x, y).reached;
          if (canvas_.At(x, y) == Cell::kUnknown && beams < kSketch.beams_per_m * grid.resolution_m)
            ++hardly_seen;
        }
      }
      if (floor > kSketch.least_floor * side * side && 2 * hardly_seen > floor)
        thin.push_back(grid.CentreOf(left + (side - 1) / 2.0, bottom + (side - 1) / 2.0));
    }
  }
  return thin;
}

}  // namespace rumbo::mapping
