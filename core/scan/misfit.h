#pragma once

#include <algorithm>
#include <cmath>

namespace rumbo {

struct LikelihoodParams {
  // What each kind of return costs. One that fits costs nothing.
  double against = 2;
  double unexplained = 0.4;
  double floor = 0.08;     // No map is perfect, so small costs are not told apart.
  double neutral = 0.4;    // The cost at which a reading speaks neither for a place nor against it.
  double unmapped = 0.35;  // With a greater share of unknown returns, it is off the map.
};

inline constexpr LikelihoodParams kLikelihood;

// Against that of a place which is on no map. How far the map has aged is not known, so it is the
// ratio of two costs that counts: where even the best place fits poorly, so may the true one.
inline double LogLikelihoodOf(double cost) {
  return std::log((kLikelihood.floor + kLikelihood.neutral) / (kLikelihood.floor + cost));
}

// How a reading's returns relate to the map at one pose, as shares of them. The rest fit. These are
// the cases of the beam mixture (Thrun, Burgard and Fox 2005), for any kind of reading.
struct Misfit {
  double against = 0;      // They could not have happened, as a beam through a wall.
  double unexplained = 0;  // Something that is on no map would explain them.
  double unknown = 0;      // The map knows nothing of where they end.

  double fitting() const { return std::max(0.0, 1 - against - unexplained - unknown); }
  // The share that tests the pose, and the part of that which speaks against it.
  double telling() const { return fitting() + against; }
  double contradiction() const { return against > 0 ? against / telling() : 0; }

  double cost() const {
    return kLikelihood.against * against + kLikelihood.unexplained * (unexplained + unknown);
  }
  // Of the returns on ground that the map knows.
  double known_cost() const {
    return unknown < 1 ? (cost() - kLikelihood.unexplained * unknown) / (1 - unknown) : 0;
  }
  bool is_on_map() const { return unknown <= kLikelihood.unmapped; }
  bool is_close() const { return known_cost() < 2 * kLikelihood.floor; }
  double LogLikelihood() const { return LogLikelihoodOf(cost()); }

  bool operator==(const Misfit&) const = default;
};

}  // namespace rumbo
