#include "core/map/map.h"

#include <unordered_set>

#include "core/base/check_ranges.h"

namespace rumbo {

absl::Status Validate(const Landmark& landmark) {
  return CheckRanges("", {{"x", landmark.position.x, -1e8, 1e8},
                          {"y", landmark.position.y, -1e8, 1e8},
                          {"radius", landmark.radius_m, 0, 2}});
}

absl::Status Validate(const Map& map) {
  if (!map.grid && map.landmarks.empty())
    return absl::InvalidArgumentError("the map has neither a grid nor landmarks");
  if (map.landmarks.size() > kMaxLandmarks) {
    return absl::ResourceExhaustedError(
        absl::StrCat("landmarks has more than ", kMaxLandmarks, " entries"));
  }
  std::unordered_set<std::uint64_t> ids;
  for (const Landmark& landmark : map.landmarks) {
    const absl::Status status = ids.insert(landmark.id).second
                                    ? Validate(landmark)
                                    : absl::InvalidArgumentError("its id stands twice");
    if (!status.ok())
      return absl::InvalidArgumentError(
          absl::StrCat("landmark ", landmark.id, ": ", status.message()));
  }
  return map.grid ? Validate(*map.grid) : absl::OkStatus();
}

}  // namespace rumbo
