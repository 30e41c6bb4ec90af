#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace rumbo {

// Kernels are written with Highway, which picks the best instruction set at run time. Those that
// project a scan and match it to a grid also have a plain version, which tests use as the oracle
// and benchmarks as the baseline.
enum class Kernels { kSimd, kScalar };

// Arrays are padded to a multiple of this, and sums are kept in this many lanes whatever the
// vector width. With no fused multiply-add, every instruction set then gives the same bits.
inline constexpr std::size_t kLanes = 16;
inline constexpr std::size_t kDoubleLanes = kLanes / 2;
using DoubleLanes = std::array<double, kDoubleLanes>;

constexpr std::size_t PaddedSize(std::size_t size) { return (size + kLanes - 1) / kLanes * kLanes; }

// Replaces each index by that cell's entry. Plain loads are faster than a gather on most
// processors, and `volatile` keeps them plain.
template <typename Entry>
[[gnu::always_inline]] inline void LookUp(const Entry* entries, std::span<std::int32_t> indices) {
  const volatile Entry* cells = entries;
#pragma GCC unroll 16
  for (std::int32_t& index : indices) index = cells[index];
}

}  // namespace rumbo
