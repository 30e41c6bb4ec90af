#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/localizer_state.h"
#include "proto/types.h"

// Between today's filter and version 1 of its stored state, both ways.
namespace rumbo::stored {

// A search or a relocalization check that was under way starts again. Hypotheses are kept.
absl::StatusOr<LocalizerState> MigrateV1Filter(std::string_view bytes);

// The pose, its covariance, the odom pose and the calibration, from which a server that reads only
// version 1 can go on. So replicas of both kinds can share a store during an upgrade.
std::string EncodeV1Filter(const SessionInfo& session, const std::optional<Pose2>& known_pose);

}  // namespace rumbo::stored
