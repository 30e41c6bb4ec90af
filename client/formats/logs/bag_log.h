#pragma once

#include <vector>

#include "client/formats/logs/log.h"

// ROS bags of either version, as logs.
namespace rumbo::formats {

bool IsBag(const Path& path);

absl::StatusOr<std::unique_ptr<Log>> OpenBagLog(const Path& path, Robot& robot, const Warn& warn,
                                                const TopicOptions& options);

// While the result is held, a bag in bz2 is not unpacked again.
std::shared_ptr<const void> HoldBag(const Path& path, const Warn& warn);

// For a bag that does not open as a log.
absl::StatusOr<std::vector<BagTopic>> ListBagTopics(const Path& path);

}  // namespace rumbo::formats
