#include "core/map.h"

namespace rumbo {

absl::Status Validate(const Map& map) {
  if (!map.grid) return absl::InvalidArgumentError("the map is empty");
  return Validate(*map.grid);
}

}  // namespace rumbo
