#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/eval/evaluation.h"

namespace rumbo::formats {

// The poses of a ROS bag's topic, or with the topic "tf" those that its map to odom gives the base.
// Empty if no topic is named and none could be a reference. With `or_tf`, tf is then tried.
absl::StatusOr<std::vector<TrackPoint>> ReadBagTrack(const Path& path, const std::string& topic,
                                                     const Warn& warn, bool or_tf = false);

}  // namespace rumbo::formats
