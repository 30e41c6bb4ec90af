#pragma once

#include "client/cli/logs/local_run.h"
#include "core/map/survey.h"

namespace rumbo::cli {

// For map files: what a server would have learned from a robot, taken from its log.
struct LogSurvey {
  struct Arguments {
    // --log, --start, and the flags that go with a log.
    void Declare(const Command& command);

    LogInput::Arguments input;
    std::optional<PoseReset> start;
  };

  // Empty if there is no log.
  static absl::StatusOr<LogSurvey> Of(const Arguments& arguments, const Map& map);

  Survey survey;
  std::optional<Station> last_stand;  // Where it last stood for long enough to teach a station.
};

}  // namespace rumbo::cli
