#pragma once

#include <vector>

#include "client/cli/backend.h"
#include "client/formats/report/report.h"
#include "client/sdk/path_driver.h"
#include "sim/scenario.h"

// Runs simulated robots through a server.
namespace rumbo::cli {

// Plays a scenario. The report has the estimates, those of the odometry alone, and the truth.
absl::StatusOr<formats::Report> PlayScenario(const Backend& backend, const sim::Scenario& scenario,
                                             const LocalizerOptions& options);

struct ClosedLoopRun {
  formats::Report report;
  // For each waypoint: the time at which the driver took it as reached, and the true distance then.
  std::vector<std::pair<double, double>> arrivals;
};

// Lets a PathDriver steer the robot along the scenario's route. With a `rate` of zero, the
// simulator waits for the answer to each scan, so the result does not depend on the machine's
// speed.
absl::StatusOr<ClosedLoopRun> DriveScenario(const Backend& backend, const sim::Scenario& scenario,
                                            const LocalizerOptions& options,
                                            const DriverOptions& driving, double rate = 0);

}  // namespace rumbo::cli
