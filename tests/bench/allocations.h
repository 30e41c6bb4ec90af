#pragma once

#include <cstdint>

namespace rumbo::test {

// How many times this thread has called operator new.
std::uint64_t Allocations();

}  // namespace rumbo::test
