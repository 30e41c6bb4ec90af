#include "core/estimator/covariance_kernel.h"

#include "core/base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/estimator/covariance_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void AddColumns(const double* left, const double* right, int right_rows, int inner, int columns,
                double* out) {
  constexpr int kRows = Belief::kSize;
  const hn::CappedTag<double, kDoubleLanes> d;
  constexpr int kStep = hn::MaxLanes(d);
  constexpr int kVectors = (kRows + kStep - 1) / kStep;
  for (int column = 0; column < columns; ++column, out += kRows) {
    hn::Vec<decltype(d)> sums[kVectors];  // std::array cannot hold NEON's vectors.
    const auto for_each = [&sums](auto visit) {
      for (int i = 0; i < kVectors; ++i) visit(sums[i], std::min(i * kStep, kRows - kStep));
    };
    for_each([&](auto& sum, int /*row*/) { sum = hn::Zero(d); });
    for (int k = 0; k < inner; ++k) {
      const auto factor = hn::Set(d, right[k * right_rows + column]);
      for_each([&](auto& sum, int row) { sum += factor * hn::LoadU(d, left + k * kRows + row); });
    }
    // The last vector overlaps the one before it, so all are loaded before any is stored.
    for_each([&](auto& sum, int row) { sum += hn::LoadU(d, out + row); });
    for_each([&](auto& sum, int row) { hn::StoreU(sum, d, out + row); });
  }
}

}  // namespace rumbo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rumbo {

HWY_EXPORT(AddColumns);

void AddProduct(const double* left, const double* right, int right_rows, int inner, int columns,
                double* out) {
  HWY_DYNAMIC_DISPATCH(AddColumns)(left, right, right_rows, inner, columns, out);
}

}  // namespace rumbo
#endif
