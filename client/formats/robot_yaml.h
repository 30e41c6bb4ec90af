#pragma once

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "client/formats/given_mounts.h"

namespace rumbo::formats {

inline constexpr int kRobotYamlVersion = 1;

// The result has passed `Validate`.
absl::StatusOr<Robot> ReadRobotYaml(const Path& path, GivenMounts* given = nullptr);

// Settings at their defaults are left out, except the mounts that were given.
absl::Status WriteRobotYaml(const Robot& robot, const Path& path, const GivenMounts& given = {});

}  // namespace rumbo::formats
