#include "core/grid/distance_transform.h"

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace rumbo {
namespace {

// The nearest site of one column, as a row sees it: a parabola of squared distances along the row.
struct Parabola {
  int column;
  int dy;
  double lowest_from;  // Where along the row it starts to be the lowest.
};

void SearchRow(int reach, std::span<SiteOffset> row, std::vector<Parabola>& envelope) {
  const int width = static_cast<int>(row.size());
  envelope.clear();
  for (int x = 0; x < width; ++x) {
    if (!row[x].found()) continue;
    Parabola next = {x, row[x].y, 0};
    for (; !envelope.empty(); envelope.pop_back()) {
      const Parabola& last = envelope.back();
      const double crossing = (x + last.column) / 2.0 +
                              (next.dy * next.dy - last.dy * last.dy) / (2.0 * (x - last.column));
      if (crossing <= last.lowest_from) continue;
      next.lowest_from = crossing;
      break;
    }
    envelope.push_back(next);
  }
  auto lowest = envelope.begin();
  for (int x = 0; x < width && lowest != envelope.end(); ++x) {
    while (lowest + 1 != envelope.end() && (lowest + 1)->lowest_from < x) ++lowest;
    const int dx = std::clamp(lowest->column - x, -reach, reach);
    const SiteOffset way = {static_cast<std::int8_t>(dx), static_cast<std::int8_t>(lowest->dy)};
    row[x] = way.SquaredLength() < reach * reach ? way : SiteOffset{};
  }
}

}  // namespace

void FindNearestSites(int width, int reach, std::span<SiteOffset> offsets) {
  // Along the columns, each way.
  const auto hand_on = [&](std::size_t from, std::size_t to, int step) {
    const int dy = offsets[from].y + step;
    if (offsets[from].found() && std::abs(dy) < std::min(reach, std::abs(offsets[to].y)))
      offsets[to] = {0, static_cast<std::int8_t>(dy)};
  };
  for (std::size_t i = width; i < offsets.size(); ++i) hand_on(i - width, i, -1);
  for (std::size_t i = offsets.size() - width; i-- > 0;) hand_on(i + width, i, 1);

  std::vector<Parabola> envelope;
  for (std::size_t first = 0; first < offsets.size(); first += width)
    SearchRow(reach, offsets.subspan(first, width), envelope);
}

}  // namespace rumbo
