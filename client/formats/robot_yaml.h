#pragma once

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/types/robot.h"

namespace rumbo::formats {

// The result has passed `Validate`.
absl::StatusOr<Robot> ReadRobotYaml(const Path& path);

// Settings at their defaults are left out.
absl::Status WriteRobotYaml(const Robot& robot, const Path& path);

}  // namespace rumbo::formats
