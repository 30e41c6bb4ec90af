#pragma once

#include <cstddef>
#include <memory_resource>
#include <vector>

namespace rumbo {

// The pool is never destroyed, as a filter in a static variable may outlive anything that is.
inline std::pmr::memory_resource& Pool() {
  static auto* const pool = new std::pmr::synchronized_pool_resource(
      {.max_blocks_per_chunk = 4, .largest_required_pool_block = 1 << 19});
  return *pool;
}

// For the buffers that each scan needs anew. Once the pool has grown, they cost no allocation.
template <typename T>
struct PoolAllocator {
  using value_type = T;

  PoolAllocator() = default;
  template <typename Other>
  PoolAllocator(const PoolAllocator<Other>& /*other*/) {}  // NOLINT(google-explicit-constructor)

  T* allocate(std::size_t count) {
    return static_cast<T*>(Pool().allocate(count * sizeof(T), alignof(T)));
  }
  void deallocate(T* items, std::size_t count) {
    Pool().deallocate(items, count * sizeof(T), alignof(T));
  }

  bool operator==(const PoolAllocator&) const = default;
};

template <typename T>
using PooledVector = std::vector<T, PoolAllocator<T>>;

}  // namespace rumbo
