#pragma once

#include <span>

#include "core/geometry/matrices.h"

namespace rumbo {

// How far a surface of a station's view seems to lie from where it was taught.
struct SurfaceOffset {
  double metres = 0;
  double weight = 0;                  // The inverse of its variance. Zero if it has not been seen.
  Vector3 by_move = Vector3::Zero();  // How it grows as the robot is moved about the station.
  double length_m = 0;
  double beams = 0;  // When it was last seen.
  double age_s = 0;
  std::size_t thing = 0;  // The same for surfaces that touch.
};

struct Consensus {
  Vector3 move;
  Matrix3 covariance;  // It covers other moves that explain the offsets about as well.
  double beams = 0;    // On the surfaces that have stayed.
};

// The move that most likely puts the things that have stayed where they were taught. Each thing
// that has been shifted wants a move of its own, and all that has stayed wants the same.
Consensus ConsensusOf(std::span<const SurfaceOffset> offsets, const Vector3& guess,
                      const Matrix3& of_guess, std::uint64_t seed);

}  // namespace rumbo
