#include "core/search/bound_kernel.h"

#include <utility>

#include "core/base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/search/bound_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t kRound = 2 * kLanes;  // The points between two looks at the sums.

void SumBlockCosts(const SearchTables& tables, int most, std::span<ScanInBlock> placed) {
  const hn::CappedTag<std::int32_t, kLanes> d;
  const auto within = [&](auto value, int last) {
    return hn::Min(hn::Max(value, hn::Zero(d)), hn::Set(d, last));
  };
  const int width = tables.geometry().width;
  const int height = tables.geometry().height;
  // The blocks take turns, so that none waits to hear whether it goes on.
  std::array<ScanInBlock*, kBlockChildren> open;
  std::size_t left = 0;
  for (ScanInBlock& each : placed) open[left++] = &each;
  for (std::size_t first = 0; first < TurnedScan::kPoints && left > 0; first += kRound) {
    alignas(64) std::array<std::int32_t, kBlockChildren * kRound> cells;
    for (std::size_t k = 0; k < left; ++k) {
      const ScanInBlock& each = *open[k];
      for (std::size_t i = 0; i < kRound; i += hn::Lanes(d)) {
        const auto x =
            within(hn::LoadU(d, &each.scan->x[first + i]) + hn::Set(d, each.x), width - 1);
        const auto y =
            within(hn::LoadU(d, &each.scan->y[first + i]) + hn::Set(d, each.y), height - 1);
        hn::Store(y * hn::Set(d, width) + x, d, &cells[k * kRound + i]);
      }
    }
    LookUp(tables.distances(), {cells.data(), left * kRound});
    const std::int32_t* found = cells.data();
    for (ScanInBlock* each : std::span(open.data(), std::exchange(left, 0))) {
      auto sum = hn::Zero(d);
      for (std::size_t i = first; i < first + kRound; i += hn::Lanes(d), found += hn::Lanes(d))
        sum += within(hn::Load(d, found) - hn::LoadU(d, &each->scan->slack[i]), TurnedScan::kRamp);
      each->cost += hn::GetLane(hn::SumOfLanes(d, sum));
      open[left] = each;
      left += each->cost <= most ? 1 : 0;
    }
  }
}

}  // namespace rumbo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rumbo {

HWY_EXPORT(SumBlockCosts);

void SumCosts(const SearchTables& tables, int most, std::span<ScanInBlock> placed) {
  HWY_DYNAMIC_DISPATCH(SumBlockCosts)(tables, most, placed);
}

}  // namespace rumbo
#endif
