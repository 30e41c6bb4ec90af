#pragma once

#include <cstddef>
#include <vector>

namespace rumbo {

// Starts to load something into the cache. A server's robots do not all fit there, and loads that
// start together take little longer than one.
inline void PrefetchBytes(const void* first, std::size_t bytes) {
  constexpr std::size_t kLineBytes = 64;
  for (std::size_t i = 0; i < bytes; i += kLineBytes) {
    __builtin_prefetch(static_cast<const char*>(first) + i, 0, 2);
    __asm__ volatile("");  // GCC drops a loop, or a function, that does nothing but prefetch.
  }
}

template <typename T>
void Prefetch(const T& object) {
  PrefetchBytes(&object, sizeof(T));
}

template <typename T>
void Prefetch(const std::vector<T>& items) {
  PrefetchBytes(items.data(), items.size() * sizeof(T));
}

}  // namespace rumbo
