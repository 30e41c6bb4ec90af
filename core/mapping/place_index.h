#pragma once

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "core/geometry/matrices.h"

namespace rumbo::mapping {

// Numbers, filed by their places in the plane. Unlike a k-d tree, it takes new ones at any time.
class PlaceIndex {
 public:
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

 private:
  static constexpr double kSideM = 6;

  template <typename Visit>
  static void ForEachSquare(const Vector2& centre, const Vector2& reach, const Visit& visit) {
    const auto square = [](double m) { return std::llround(m / kSideM); };
    for (auto y = square(centre.y() - reach.y()); y <= square(centre.y() + reach.y()); ++y) {
      for (auto x = square(centre.x() - reach.x()); x <= square(centre.x() + reach.x()); ++x)
        visit(y * (1LL << 32) + x);
    }
  }

  std::unordered_map<std::int64_t, std::vector<int>> squares_;
};

}  // namespace rumbo::mapping
