#pragma once

#include <array>
#include <cstdint>

#include "sim/scenario.h"

// The scenarios of `rumbo experiment`, as docs/experiments.md describes them.
namespace rumbo::sim {

// A small robot with a cheap lidar circles in a room. Its track is 0.160 m, described as 0.163 m.
enum class CircleRun { kAsIs, kNoisyEncoders, kBadStart };
inline constexpr std::array kCircleRunNames = {"as is", "noisy encoders", "bad start"};
Scenario Circle(CircleRun run, std::uint64_t seed);

// A robot circles among three poles, which are taken away one by one and then put back.
inline constexpr std::array kPolesInView = {3, 2, 1, 0, 3};
inline constexpr double kPolePhaseS = 15;
Scenario Poles(std::uint64_t seed);

// A robot whose rollers slip sideways is to follow a 2 m square among four poles.
Scenario SquareAmongPoles(DriveType drive, std::uint64_t seed);

}  // namespace rumbo::sim
