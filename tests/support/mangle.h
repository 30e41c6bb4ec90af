#pragma once

#include <cstdint>
#include <vector>

#include "core/types/localizer_options.h"
#include "core/types/readings.h"

namespace rumbo::test {

// A real drive made absurd: values scaled, replaced and not finite, stamps stepped and shuffled,
// sensors silenced, and readings of every kind made up. The seed picks how much of each.
std::vector<Reading> Mangle(std::vector<Reading> readings, std::uint64_t seed);

LocalizerOptions AnyOptions(std::uint64_t seed);

}  // namespace rumbo::test
