#pragma once

#include <functional>
#include <memory>
#include <string>

#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "client/formats/logs/log.h"
#include "core/eval/evaluation.h"

namespace rumbo::cli {

// A recording named on the command line, with the robot that made it.
class LogInput {
 public:
  struct Arguments {
    std::string log;
    std::string robot;
    formats::TopicOptions topics;

    // LOG, or the option named, and --robot, and the flags for a bag's topics.
    void Declare(const Command& command, const std::string& name = "LOG");

    // Fails if writing to `path` would destroy the recording or the description.
    absl::Status CheckOutput(const std::string& path) const;
  };

  static absl::StatusOr<LogInput> Open(const Arguments& arguments,
                                       const formats::Warn& warn = PrintWarning);

  const Robot& robot() const { return robot_; }
  std::vector<formats::BagTopic> topics() const { return log_->topics(); }
  const formats::RecordedOrigin* origin() const { return log_->origin(); }

  // A server's recording fills in its own map and start, where those are empty. On another map, its
  // poses are moved into that frame, or else left out.
  absl::Status PlaceOn(Map& map, std::optional<PoseReset>& start);

  // Hands over each reading in turn, with a progress bar, until either side fails.
  absl::Status ForEach(const std::string& label, const std::function<absl::Status(Reading)>& take);

 private:
  Robot robot_;
  std::unique_ptr<formats::Log> log_;
  std::optional<Pose2> map_from_recorded_ = Pose2{};
};

void DeclareTopics(const Command& command, formats::TopicOptions& topics);
void DeclareReferenceTopic(const Command& command, std::string& topic);

// A trajectory's file, or a topic of a bag.
absl::StatusOr<std::vector<TrackPoint>> ReadReference(const formats::Path& path,
                                                      const std::string& topic);

// Fails if `output` is the file `input`.
absl::Status CheckDistinct(const formats::Path& output, const formats::Path& input);

}  // namespace rumbo::cli
