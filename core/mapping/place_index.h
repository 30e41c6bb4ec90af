#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "core/geometry/matrices.h"

namespace rumbo::mapping {

// Numbers, filed by their places in the plane. Unlike a k-d tree, it takes new ones at any time.
class PlaceIndex {
 public:
  explicit PlaceIndex(double side_m = 6) : side_m_(side_m) {}

  // Files it along the line from `centre - half` to `centre + half`.
  void Add(int number, const Vector2& centre, const Vector2& half = Vector2::Zero()) {
    ForEachSquare(centre, half.cwiseAbs(),
                  [&](std::int64_t key) { squares_[key].push_back(number); });
  }

  // In rising order. It has all that lie within this reach in x and y, and maybe others.
  std::vector<int> Near(const Vector2& centre, const Vector2& reach) const {
    std::vector<int> numbers;
    ForEachSquare(centre, reach, [&](std::int64_t key) {
      if (const auto found = squares_.find(key); found != squares_.end())
        numbers.insert(numbers.end(), found->second.begin(), found->second.end());
    });
    std::ranges::sort(numbers);
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return numbers;
  }

  // Those that were filed in this point's square.
  std::span<const int> At(const Vector2& point) const {
    const auto found = squares_.find(KeyOf(SquareOf(point.x()), SquareOf(point.y())));
    return found == squares_.end() ? std::span<const int>() : found->second;
  }

 private:
  std::int64_t SquareOf(double m) const { return std::llrint(m / side_m_); }
  static std::int64_t KeyOf(std::int64_t x, std::int64_t y) { return y * (1LL << 32) + x; }

  template <typename Visit>
  void ForEachSquare(const Vector2& centre, const Vector2& reach, const Visit& visit) const {
    for (auto y = SquareOf(centre.y() - reach.y()); y <= SquareOf(centre.y() + reach.y()); ++y) {
      for (auto x = SquareOf(centre.x() - reach.x()); x <= SquareOf(centre.x() + reach.x()); ++x)
        visit(KeyOf(x, y));
    }
  }

  double side_m_;
  std::unordered_map<std::int64_t, std::vector<int>> squares_;
};

}  // namespace rumbo::mapping
