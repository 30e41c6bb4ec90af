#pragma once

#include <cstdint>

#include "core/geometry/pose2.h"

namespace rumbo {

inline constexpr std::size_t kMaxLandmarks = 100'000;

struct Landmark {
  std::uint64_t id = 0;
  Point2 position;
  double radius_m = 0;  // Of a pole that lidars can see. Zero if unknown.
  bool is_reflector = false;

  bool operator==(const Landmark&) const = default;
};

}  // namespace rumbo
