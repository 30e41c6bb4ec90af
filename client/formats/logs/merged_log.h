#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "client/formats/logs/log.h"
#include "client/formats/text/line_reader.h"

namespace rumbo::formats {

// One sensor's text file.
class SensorFile {
 public:
  virtual ~SensorFile() = default;
  virtual absl::StatusOr<std::optional<Reading>> Next() = 0;
  virtual LineReader& lines() = 0;
};

// Interleaves the sensors by the time at which each reading was complete.
std::unique_ptr<Log> Merge(std::vector<std::unique_ptr<Log>> sensors, const Robot& robot);
std::unique_ptr<Log> Merge(std::vector<std::unique_ptr<SensorFile>> files, const Robot& robot,
                           const Warn& warn);

}  // namespace rumbo::formats
