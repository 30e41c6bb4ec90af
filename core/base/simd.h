#pragma once

#include <cstddef>

namespace rumbo {

// Every kernel has a Highway version, dispatched to the best instruction set at run time, and a
// plain one that serves tests as the oracle and benchmarks as the baseline.
enum class Kernels { kSimd, kScalar };

// Arrays are padded to a multiple of this, and sums are kept in this many lanes whatever the
// vector width. With no fused multiply-add, every instruction set then gives the same bits.
inline constexpr std::size_t kLanes = 16;

constexpr std::size_t PaddedSize(std::size_t size) { return (size + kLanes - 1) / kLanes * kLanes; }

}  // namespace rumbo
