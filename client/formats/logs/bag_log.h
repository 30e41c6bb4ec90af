#pragma once

#include <string>
#include <vector>

#include "client/formats/logs/log.h"
#include "core/eval/evaluation.h"

// ROS bags of either version, as logs and as references.
namespace rumbo::formats {

bool IsBag(const Path& path);

absl::StatusOr<std::unique_ptr<Log>> OpenBagLog(const Path& path, Robot& robot, const Warn& warn,
                                                const TopicOptions& options);

// The poses of a topic. Empty if the bag has none that could be a reference.
absl::StatusOr<std::vector<TrackPoint>> ReadBagTrack(const Path& path, const std::string& topic,
                                                     const Warn& warn);

struct BagTopic {
  std::string name;
  std::string type;
  std::uint64_t count = 0;
};
absl::StatusOr<std::vector<BagTopic>> ListBagTopics(const Path& path);

}  // namespace rumbo::formats
