#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "client/formats/ros/topic_options.h"
#include "proto/types.h"

namespace rumbo::formats {

struct BagTopic {
  std::string name;
  std::string type;
  std::uint64_t count = 0;
  std::string use;  // Or why it is left out. Empty for a type that is never read.
};

// What a server's recording knows besides its readings.
struct RecordedOrigin {
  Map map;  // Empty if the robot had none, or the file lacks it.
  SessionConfig config;
  Estimate estimate;        // Before the first reading.
  bool leaves_map = false;  // The readings from then on are left out.
};

// A recording, streamed from disk in the order that a robot would have sent it.
class Log {
 public:
  virtual ~Log() = default;

  // Nothing at the end.
  virtual absl::StatusOr<std::optional<Reading>> Next() = 0;

  // From 0 to 1.
  virtual double progress() const = 0;

  virtual std::vector<BagTopic> topics() const { return {}; }
  // Null unless it is a server's recording.
  virtual const RecordedOrigin* origin() const { return nullptr; }
};

// Opens a recording of any format. `robot` takes the mounts that the recording gives, except
// those that its description has given.
absl::StatusOr<std::unique_ptr<Log>> OpenLog(const Path& path, Robot& robot, const Warn& warn,
                                             const TopicOptions& topics = {});

// Whether a file of this name, in a log folder, is part of the recording.
bool IsSensorFile(const Path& name);

}  // namespace rumbo::formats
