#include "core/search/grid_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "core/geometry/sin_cos.h"
#include "core/scan/evidence.h"
#include "core/search/bound_kernel.h"

namespace rumbo {
namespace {

constexpr double kExtraSlackCells = 0.4;  // For rounding, and the noise of scan and map.
constexpr double kFarRangeM = 20.0;
constexpr double kFarWeightM = 0.5;

using Block = GridSearch::Block;

constexpr std::size_t kPoints = TurnedScan::kPoints;
constexpr int kHeadings = 256;
constexpr int kTop = SearchTables::kTopLevel;

std::int32_t Floor(double value) {
  const auto whole = static_cast<std::int32_t>(value);
  return whole - (value < whole ? 1 : 0);
}

class Bounder {
 public:
  Bounder(const SearchTables& tables, const std::vector<Point2>& points, const Region& region)
      : tables_(tables), region_(region), turned_(std::make_unique_for_overwrite<Turns>()) {
    const double cell_m = tables.geometry().resolution_m;
    region_.centre = Between(tables.geometry().map_from_grid, region.centre);
    for (const Point2& point : points)
      points_.push_back({point.x / cell_m, point.y / cell_m, Norm(point.x, point.y) / cell_m});
  }

  // In the tables' frame.
  Pose2 CentreOf(const Block& block) const {
    const double side_m = tables_.geometry().resolution_m * (1 << block.level);
    return {(block.x + 0.5) * side_m, (block.y + 0.5) * side_m,
            (2 * block.heading + 1) * HalfTurn(block.level)};
  }

  // Adds those blocks to `open`, with their costs, in which a robot could stand and be a rival.
  template <std::size_t kCount>
  void Bound(std::array<Block, kCount> blocks, double bar, std::vector<Block>& open) {
    std::array<ScanInBlock, kCount> placed;
    std::size_t count = 0;
    for (const Block& block : blocks) {
      if (!IsPossible(block)) continue;
      placed[count] = {&Turn(block), block.x << block.level, block.y << block.level, 0};
      blocks[count++] = block;
    }
    if (count == 0) return;
    const int full = static_cast<int>(points_.size()) * TurnedScan::kRamp;
    const int most = static_cast<int>(bar * full);
    SumCosts(tables_, most, std::span(placed).first(count));
    for (std::size_t i = 0; i < count; ++i) {
      if (placed[i].cost > most) continue;
      open.emplace_back(blocks[i]).cost =
          static_cast<float>(placed[i].cost) / static_cast<float>(full);
    }
  }

 private:
  struct InCells {
    double x;
    double y;
    double range;
  };
  // For each block of headings of each level. One is made when it is first needed.
  using Turns = std::array<TurnedScan, 2 * kHeadings>;

  static double HalfTurn(int level) { return kPi * (1 << level) / kHeadings; }

  bool IsPossible(const Block& block) const {
    return tables_.HasRoom(block.level, block.x, block.y) &&
           (!std::isfinite(region_.radius_m) ||
            region_.Touches(CentreOf(block), tables_.geometry().resolution_m * (1 << block.level),
                            HalfTurn(block.level)));
  }

  const TurnedScan& Turn(const Block& block) {
    const int index = (kHeadings >> block.level) + block.heading;
    if (!std::exchange(is_turned_[index], true)) MakeTurn(block, (*turned_)[index]);
    return (*turned_)[index];
  }

  void MakeTurn(const Block& block, TurnedScan& turned) const {
    const double half_side = (1 << block.level) / 2.0;
    const auto [sin, cos] = SinCosOf(CentreOf(block).yaw);
    // The padding has more slack than any distance.
    turned = {};
    turned.slack.fill(std::numeric_limits<std::uint8_t>::max());
    for (std::size_t i = 0; const auto& [x, y, range] : points_) {
      const double slack =
          std::numbers::sqrt2 * half_side + kExtraSlackCells + range * HalfTurn(block.level);
      turned.x[i] = Floor(half_side + (cos * x - sin * y));
      turned.y[i] = Floor(half_side + (sin * x + cos * y));
      turned.slack[i++] = static_cast<std::int32_t>(slack * SearchTables::kUnitsPerCell);
    }
  }

  const SearchTables& tables_;
  std::vector<InCells> points_;
  Region region_;
  std::unique_ptr<Turns> turned_;
  std::array<bool, std::tuple_size_v<Turns>> is_turned_ = {};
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
      const Block root = {kTop, static_cast<int>(place % columns),
                          static_cast<int>(place / columns),
                          static_cast<int>(next_root % (kHeadings >> kTop)), 0};
      ++next_root;
      --budget;
      bounder.Bound(std::array{root}, found.bar(), open);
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
    std::array<Block, kBlockChildren> children;
    for (int i = 0; i < kBlockChildren; ++i) {
      children[i] = {block.level - 1, 2 * block.x + i % 2, 2 * block.y + i / 2 % 2,
                     2 * block.heading + i / 4, 0};
    }
    bounder.Bound(children, found.bar(), open);
    budget -= kBlockChildren;
    // The most promising comes first, and lowers the bar for the rest.
    std::ranges::sort(open.begin() + first, open.end(), std::ranges::greater(), &Block::cost);
  }
  return found.hopeless();
}

}  // namespace rumbo
