#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "client/formats/ros/topic_options.h"
#include "core/types/readings.h"

namespace rumbo::formats {

// A recording, streamed from disk in the order that a robot would have sent it.
class Log {
 public:
  virtual ~Log() = default;

  // Nothing at the end.
  virtual absl::StatusOr<std::optional<Reading>> Next() = 0;

  // From 0 to 1.
  virtual double progress() const = 0;
};

// Opens a recording of any format. Where `robot` is at its defaults, it takes what the recording
// says of the robot, such as a lidar's mount.
absl::StatusOr<std::unique_ptr<Log>> OpenLog(const Path& path, Robot& robot, const Warn& warn,
                                             const TopicOptions& topics = {});

// Whether a file of this name, in a log folder, is part of the recording.
bool IsSensorFile(const Path& name);

}  // namespace rumbo::formats
