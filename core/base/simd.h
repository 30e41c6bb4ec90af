#pragma once

#include <array>
#include <cstddef>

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

}  // namespace rumbo
