#include "proto/types.h"

#include <algorithm>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/input/defects.h"

namespace rumbo {

absl::Status ValidateId(const char* field, const std::string& id) {
  if (id.empty() || id.size() > kMaxIdBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat(field, " must have 1 to ", kMaxIdBytes, " bytes, not ", id.size()));
  }
  if (std::ranges::any_of(id, absl::ascii_iscntrl)) {
    return absl::InvalidArgumentError(absl::StrCat(field, " must have no control characters"));
  }
  return absl::OkStatus();
}

std::string NewRunId() {
  std::random_device entropy;
  return absl::StrCat(absl::Hex(entropy(), absl::kZeroPad8), absl::Hex(entropy(), absl::kZeroPad8));
}

absl::Status Validate(const SessionConfig& config) {
  RUMBO_RETURN_IF_ERROR(ValidateId("robot_id", config.robot_id));
  if (!config.map_id.empty()) RUMBO_RETURN_IF_ERROR(ValidateId("map_id", config.map_id));
  if (const absl::Status status = Validate(config.robot); !status.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("robot.", status.message()));
  }
  if (const auto defect = config.start ? FindDefect(*config.start) : std::nullopt) {
    return absl::InvalidArgumentError(absl::StrCat("start.", defect->detail));
  }
  if (const absl::Status status = Validate(config.localizer); !status.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("options.", status.message()));
  }
  return absl::OkStatus();
}

}  // namespace rumbo
