#pragma once

#include <functional>
#include <memory>
#include <string>

#include "client/cli/command.h"
#include "client/formats/logs/log.h"

namespace rumbo::cli {

// A recording named on the command line, with the robot that made it.
class LogInput {
 public:
  struct Arguments {
    std::string log;
    std::string robot;

    // LOG, or the option named, and --robot.
    void Declare(const Command& command, const std::string& name = "LOG");

    // Fails if writing to `path` would destroy the recording or the description.
    absl::Status CheckOutput(const std::string& path) const;
  };

  static absl::StatusOr<LogInput> Open(const Arguments& arguments);

  const Robot& robot() const { return robot_; }

  // Hands over each reading in turn, with a progress bar, until either side fails.
  absl::Status ForEach(const std::string& label, const std::function<absl::Status(Reading)>& take);

 private:
  Robot robot_;
  std::unique_ptr<formats::Log> log_;
};

// Fails if `output` is the file `input`.
absl::Status CheckDistinct(const formats::Path& output, const formats::Path& input);

}  // namespace rumbo::cli
