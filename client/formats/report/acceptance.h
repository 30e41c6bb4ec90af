#pragma once

#include <string>

#include "core/map/survey.h"
#include "proto/site_types.h"

namespace rumbo::formats {

// An error names the field at fault.
absl::Status Validate(const AcceptanceQuery& query, const Map& map);

struct Acceptance {
  const AcceptanceQuery& query;
  const MapInfo& info;
  const Map& map;
  const Survey& survey;
  const MapQuality& quality;
  double unix_s;
};

// One HTML page that prints, and needs no script and no other file. The query is valid.
std::string AcceptancePage(const Acceptance& acceptance);

}  // namespace rumbo::formats
