#pragma once

#include <vector>

#include "proto/types.h"

namespace rumbo::cli {

void PrintMaps(const std::vector<MapInfo>& maps, bool as_json);

}  // namespace rumbo::cli
