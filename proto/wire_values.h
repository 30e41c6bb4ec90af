#pragma once

namespace rumbo {

// The API's enums have the plain ones' values plus one, as zero stands for none.
template <typename Wire, typename Plain>
constexpr Wire ToWire(Plain value) {
  return static_cast<Wire>(static_cast<int>(value) + 1);
}

template <typename Plain>
constexpr Plain FromWire(int value) {
  return static_cast<Plain>(value - 1);
}

// In a message, zero selects the default.
inline void SetUnlessZero(double value, double& field) {
  if (value != 0) field = value;
}

}  // namespace rumbo
