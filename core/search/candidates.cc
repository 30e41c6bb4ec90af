#include "core/search/candidates.h"

namespace rumbo {

void Candidates::Add(const Pose2& pose, double cost) {
  if (cost > bar()) return;
  const Region same = {pose, 0.45, 0.2};
  const auto twin = std::ranges::find_if(
      entries, [&same](const Entry& entry) { return same.Touches(entry.pose); });
  if (twin == entries.end()) {
    entries.push_back({pose, cost});
  } else if (cost < twin->cost) {
    *twin = {pose, cost};
  }
  if (cost < best) {
    best = cost;
    std::erase_if(entries, [this](const Entry& entry) { return entry.cost > bar(); });
  }
  if (entries.size() > kMost) {
    const auto worst = std::ranges::max_element(entries, {}, &Entry::cost);
    least_dropped = std::min(least_dropped, worst->cost);
    entries.erase(worst);
  }
}

}  // namespace rumbo
