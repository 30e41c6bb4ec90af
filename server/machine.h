#pragma once

#include <cstddef>

// What this process may use, by the machine and by its container's limits.
namespace rumbo::server {

double Cores();
std::size_t MemoryBytes();

}  // namespace rumbo::server
