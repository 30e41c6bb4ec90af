#pragma once

#include <functional>

#include "client/cli/logs/log_input.h"
#include "core/localizer.h"

namespace rumbo::cli {

// A log on a map, with the filter in this process, for commands that look at each reading together
// with its estimate.
struct LocalRun {
  // `map` may be empty. `start` may name one of its stations.
  static absl::StatusOr<LocalRun> Open(LogInput::Arguments arguments, Map map,
                                       std::optional<PoseReset> start);

  // Readings that are dropped are left out.
  absl::Status ForEach(const std::string& label,
                       const std::function<absl::Status(Reading, const Estimate&)>& take);

  LogInput log;
  std::shared_ptr<const PreparedMap> map;  // Null if there is none.
  std::optional<PoseReset> start;
};

}  // namespace rumbo::cli
