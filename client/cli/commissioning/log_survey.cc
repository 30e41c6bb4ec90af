#include "client/cli/commissioning/log_survey.h"

#include "core/base/status_macros.h"
#include "core/map/station_teacher.h"
#include "core/map/station_tracker.h"
#include "server/session/logbook.h"

namespace rumbo::cli {

void LogSurvey::Arguments::Declare(const Command& command) {
  input.Declare(command, "--log");
  command.PoseOptions("--start", start, "The log's first pose; without it, the map is searched");
}

absl::StatusOr<LogSurvey> LogSurvey::Of(const Arguments& arguments, const Map& map) {
  LogSurvey result;
  if (arguments.input.log.empty()) return result;
  RUMBO_ASSIGN_OR_RETURN(LocalRun run, LocalRun::Open(arguments.input, map, arguments.start));
  const server::MapVersion version = {{}, run.map};
  server::Logbook logbook(formats::Path(arguments.input.log).stem(), 1);
  StationTracker tracker;
  StationTeacher teacher;
  RUMBO_RETURN_IF_ERROR(run.ForEach("surveying", [&](Reading reading, const Estimate& estimate) {
    if (reading.is_motion()) return absl::OkStatus();
    PlacedScan placed = {.estimate = estimate};
    if (reading.kind() == ReadingKind::kScan) {
      placed = PlacedScan::Of(std::move(reading), run.log.robot(), estimate);
      tracker.Add(map, placed);
    }
    placed.scan.ranges_m.empty() ? teacher.Add(estimate) : teacher.Add(placed);
    if (teacher.is_done()) result.last_stand = std::exchange(teacher, {}).Taught();
    logbook.Add(version, placed, tracker.pose(), /*may_witness=*/false);
    for (server::Logbook::Page& page : logbook.TakePages(1)) {
      for (Arrival& arrival : page.arrivals) arrival.unix_s = ToSeconds(estimate.stamp);
      page.AddTo(result.survey, logbook.robot_id());
    }
    return absl::OkStatus();
  }));
  return result;
}

}  // namespace rumbo::cli
