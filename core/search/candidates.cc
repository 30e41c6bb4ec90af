#include "core/search/candidates.h"

namespace rumbo {

void Candidates::Add(const Pose2& pose, double loss) {
  if (loss > bar()) return;
  const Region same = {pose, 0.45, 0.2};
  const auto twin = std::ranges::find_if(
      entries, [&same](const Entry& entry) { return same.Touches(entry.pose); });
  if (twin == entries.end()) {
    entries.push_back({pose, loss});
  } else if (loss < twin->loss) {
    *twin = {pose, loss};
  }
  if (loss < best) {
    best = loss;
    std::erase_if(entries, [this](const Entry& entry) { return entry.loss > bar(); });
  }
  if (entries.size() > kMost) {
    const auto worst = std::ranges::max_element(entries, {}, &Entry::loss);
    least_dropped = std::min(least_dropped, worst->loss);
    entries.erase(worst);
  }
}

}  // namespace rumbo
