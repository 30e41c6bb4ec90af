#pragma once

#include <cmath>
#include <cstdint>

namespace rumbo {

// Nanoseconds on the robot's own clock. Valid stamps are positive, so zero means "never".
using Stamp = std::int64_t;

inline constexpr Stamp kMillisecond = 1'000'000;
inline constexpr Stamp kSecond = 1'000'000'000;

constexpr double ToSeconds(Stamp span) { return static_cast<double>(span) * 1e-9; }
inline Stamp FromSeconds(double seconds) { return std::llround(seconds * 1e9); }

}  // namespace rumbo
