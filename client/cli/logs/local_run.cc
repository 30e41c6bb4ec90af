#include "client/cli/logs/local_run.h"

#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"

namespace rumbo::cli {

absl::StatusOr<LocalRun> LocalRun::Open(LogInput::Arguments arguments, Map map,
                                        std::optional<PoseReset> start) {
  arguments.topics.takes_earth_fixes = map.georeference.has_value();
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(arguments));
  RUMBO_RETURN_IF_ERROR(log.PlaceOn(map, start));
  if (start) {
    RUMBO_ASSIGN_OR_RETURN(start, Resolved(*start, &map));
  }
  RUMBO_RETURN_IF_ERROR(
      Validate(SessionConfig{.robot_id = "any", .robot = log.robot(), .start = start}));
  if (map == Map{}) return LocalRun{std::move(log), nullptr, start};
  RUMBO_RETURN_IF_ERROR(Validate(map));
  return LocalRun{std::move(log), std::make_shared<const PreparedMap>(std::move(map)), start};
}

absl::Status LocalRun::ForEach(const std::string& label,
                               const std::function<absl::Status(Reading, const Estimate&)>& take) {
  Localizer localizer(
      log.robot(), map, start,
      log.origin() != nullptr ? log.origin()->config.localizer : LocalizerOptions());
  return log.ForEach(label, [&](Reading reading) {
    const std::optional<Notice> notice = localizer.Add(reading);
    return notice && notice->dropped() ? absl::OkStatus()
                                       : take(std::move(reading), localizer.estimate());
  });
}

}  // namespace rumbo::cli
