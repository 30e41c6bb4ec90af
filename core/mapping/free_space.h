#pragma once

#include <array>

#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

// How far one scan saw in each direction.
class FreeSpace {
 public:
  enum class Verdict { kUnseen, kOnSurface, kSeenThrough };

  // The keyframe has the given pose in this one's frame. A beam with no return is taken to have
  // reached `open_m`.
  FreeSpace(const Keyframe& keyframe, const Pose2& pose, double open_m);

  Verdict Judge(const Vector2& point) const;

 private:
  static constexpr int kBearings = 360;
  static int BearingOf(const Vector2& way);

  Vector2 origin_;
  std::array<float, kBearings> ranges_m_ = {};  // The shortest in and beside each degree, or zero.
};

// The shares of two scans' returns that lie on each other's surfaces, and in each other's free
// space. A door that opens, or a person, causes conflicts in one direction only, and counts little.
Vector2 AgreeingAndConflicting(const Keyframe& one, const Keyframe& other,
                               const Pose2& one_from_other);

}  // namespace rumbo::mapping
