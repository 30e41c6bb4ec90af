#include "core/search/grid_search.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/scan/evidence.h"

namespace rumbo {
namespace {

constexpr double kExtraSlackCells = 0.4;  // For rounding, and the noise of scan and map.
constexpr double kFarRangeM = 20.0;
constexpr double kFarWeightM = 0.5;

using Block = GridSearch::Block;

constexpr std::size_t kPoints = 64;
constexpr int kHeadings = 256;
constexpr int kTop = SearchTables::kTopLevel;

// The scan, turned to one block of headings, in cells. It is made when first needed.
struct Turned {
  std::size_t count = 0;
  std::array<std::int32_t, kPoints> x;
  std::array<std::int32_t, kPoints> y;
  std::array<std::int32_t, kPoints> slack;  // In the table's units.
};

class Bounder {
 public:
  Bounder(const SearchTables& tables, const std::vector<Point2>& points, const Region& region)
      : tables_(tables), points_(points), region_(region), turned_(2 * kHeadings) {
    region_.centre = Between(tables.geometry().map_from_grid, region.centre);
  }

  // In the tables' frame.
  Pose2 CentreOf(const Block& block) const {
    const double side_m = tables_.geometry().resolution_m * (1 << block.level);
    return {(block.x + 0.5) * side_m, (block.y + 0.5) * side_m,
            (2 * block.heading + 1) * HalfTurn(block.level)};
  }

  // Sets the block's cost. Returns false if no robot could stand in it, or its cost is too high to
  // be a rival.
  bool Bound(Block& block, double bar) {
    const GridGeometry& grid = tables_.geometry();
    if (!tables_.HasRoom(block.level, block.x, block.y)) return false;
    if (std::isfinite(region_.radius_m) &&
        !region_.Touches(CentreOf(block), grid.resolution_m * (1 << block.level),
                         HalfTurn(block.level)))
      return false;
    const Turned& scan = Turn(block);
    const int full = static_cast<int>(scan.count) * kRamp;
    const int most = static_cast<int>(bar * full);
    const std::uint8_t* distances = tables_.distances();
    int cost = 0;
    for (std::size_t first = 0; first < scan.count && cost <= most; first += 8) {
      for (std::size_t i = first; i < std::min(first + 8, scan.count); ++i) {
        const int x = std::clamp((block.x << block.level) + scan.x[i], 0, grid.width - 1);
        const int y = std::clamp((block.y << block.level) + scan.y[i], 0, grid.height - 1);
        cost += std::clamp(distances[grid.Index(x, y)] - scan.slack[i], 0, kRamp);
      }
    }
    block.cost = static_cast<float>(cost) / static_cast<float>(full);
    return cost <= most;
  }

 private:
  // A point's cost rises from nothing to full over this much distance beyond its slack.
  static constexpr int kRamp = 6;

  static double HalfTurn(int level) { return kPi * (1 << level) / kHeadings; }

  const Turned& Turn(const Block& block) {
    Turned& turned = turned_[(kHeadings >> block.level) + block.heading];
    if (turned.count > 0) return turned;
    const double cell_m = tables_.geometry().resolution_m;
    const double half_side = (1 << block.level) / 2.0;
    const Pose2 centre = {half_side, half_side, CentreOf(block).yaw};
    for (const Point2& point : points_) {
      const Point2 end = centre * Point2{point.x / cell_m, point.y / cell_m};
      const double slack = std::numbers::sqrt2 * half_side + kExtraSlackCells +
                           Norm(point.x, point.y) / cell_m * HalfTurn(block.level);
      turned.x[turned.count] = static_cast<std::int32_t>(std::floor(end.x));
      turned.y[turned.count] = static_cast<std::int32_t>(std::floor(end.y));
      turned.slack[turned.count++] = static_cast<std::int32_t>(slack * SearchTables::kUnitsPerCell);
    }
    return turned;
  }

  const SearchTables& tables_;
  const std::vector<Point2>& points_;
  Region region_;
  std::vector<Turned> turned_;
};

}  // namespace

std::vector<Point2> GridSearch::Sample(const ScanPoints& points) {
  // Each return stands for the stretch of surface between its neighbours' bearings, so a person
  // close by counts for little. Distant ones are capped, as they bound a block loosely, and
  // far ones matter only where there is little else.
  const auto weight = [](double range_m) {
    return range_m > kFarRangeM ? kFarWeightM : std::min(range_m, kTypicalRangeM);
  };
  double total = 0;
  for (const float range_m : points.range) total += weight(range_m);
  std::vector<Point2> along;
  double sum = 0;
  for (std::size_t i = 0; i < points.range.size() && along.size() < kPoints; ++i) {
    sum += weight(points.range[i]);
    if (weight(points.range[i]) > 0 &&
        sum * kPoints >= (static_cast<double>(along.size()) + 0.5) * total) {
      along.push_back({points.x[i], points.y[i]});
    }
  }
  // In this order every few points cover the whole view, so a bad block shows early.
  std::vector<Point2> spread;
  for (std::size_t i = 0; i < kPoints && along.size() >= kFewestReturns; ++i) {
    if (const std::size_t index = i * 39 % kPoints; index < along.size())
      spread.push_back(along[index]);
  }
  return spread;
}

bool GridSearch::IsValid() const {
  const auto is_valid = [](const Block& block) {
    return block.level >= 0 && block.level <= kTop && block.heading >= 0 &&
           block.heading < kHeadings >> block.level;
  };
  return points.size() <= kPoints && next_root >= 0 && std::ranges::all_of(open, is_valid);
}

bool GridSearch::Advance(const SearchTables& tables, const Region& region, int budget,
                         Candidates& found) {
  Bounder bounder(tables, points, region);
  const std::int64_t columns = tables.geometry().width >> kTop;
  const std::int64_t roots = columns * (tables.geometry().height >> kTop) * (kHeadings >> kTop);
  while (budget > 0 && !found.hopeless()) {
    if (open.empty()) {
      if (next_root == roots) return true;
      const std::int64_t place = next_root / (kHeadings >> kTop);
      Block root = {kTop, static_cast<int>(place % columns), static_cast<int>(place / columns),
                    static_cast<int>(next_root % (kHeadings >> kTop)), 0};
      ++next_root;
      --budget;
      if (bounder.Bound(root, found.bar())) open.push_back(root);
      continue;
    }
    const Block block = open.back();
    open.pop_back();
    if (block.cost > found.bar()) continue;
    if (block.level == 0) {
      found.Add(tables.geometry().map_from_grid * bounder.CentreOf(block), block.cost);
      budget -= 1 + static_cast<int>(found.entries.size() / 16);
      continue;
    }
    const auto first = std::ssize(open);
    for (int i = 0; i < 8; ++i) {
      Block child = {block.level - 1, 2 * block.x + i % 2, 2 * block.y + i / 2 % 2,
                     2 * block.heading + i / 4, 0};
      if (bounder.Bound(child, found.bar())) open.push_back(child);
    }
    budget -= 8;
    // The most promising comes first, and lowers the bar for the rest.
    std::ranges::sort(open.begin() + first, open.end(), std::ranges::greater(), &Block::cost);
  }
  return found.hopeless();
}

}  // namespace rumbo
