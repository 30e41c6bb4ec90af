#include "client/cli/simulation/simulated_run.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/cli/pacer.h"
#include "client/cli/simulation/tracked_session.h"

namespace rumbo::cli {
namespace {

constexpr Stamp kTruthPeriod = 50 * kMillisecond;
constexpr double kLongestLegS = 300;

// A simulated robot's two sessions: one as asked for, and one on its odometry alone.
class Sessions {
 public:
  absl::Status Open(const Backend& backend, const sim::Scenario& scenario,
                    const LocalizerOptions& options, bool live) {
    report_.map = scenario.MakeMap();
    SessionConfig config = {.robot_id = "simulated",
                            .robot = scenario.hardware.described,
                            .start = scenario.Start(),
                            .localizer = options};
    RUMBO_ASSIGN_OR_RETURN(config.map_id, backend.Upload("simulated", report_.map));
    RUMBO_RETURN_IF_ERROR(main_.Open(backend, config, live));
    config.robot_id = "simulated-odometry";
    config.localizer = {.sources = Sources::kOdometry};
    return odometry_.Open(backend, config);
  }

  absl::Status Send(const std::vector<Reading>& readings, const StampedPose& truth) {
    for (const Reading& reading : readings) {
      RUMBO_RETURN_IF_ERROR(main_.Send(reading));
      if (!reading.is_observation()) RUMBO_RETURN_IF_ERROR(odometry_.Send(reading));
    }
    if (truth.stamp % kTruthPeriod == 0) report_.reference.push_back({truth.stamp, truth.pose});
    return absl::OkStatus();
  }

  const TrackedSession& main() const { return main_; }

  absl::StatusOr<formats::Report> Finish() {
    RUMBO_RETURN_IF_ERROR(main_.Flush());
    RUMBO_RETURN_IF_ERROR(odometry_.Flush());
    report_.estimates = main_.track();
    report_.odometry = odometry_.track();
    return report_;
  }

 private:
  formats::Report report_;
  TrackedSession main_;
  TrackedSession odometry_;
};

}  // namespace

absl::StatusOr<formats::Report> PlayScenario(const Backend& backend, const sim::Scenario& scenario,
                                             const LocalizerOptions& options) {
  Sessions sessions;
  RUMBO_RETURN_IF_ERROR(sessions.Open(backend, scenario, options, /*live=*/false));
  for (sim::Run run(scenario); !run.done();) {
    const std::vector<Reading> readings = run.Step();
    RUMBO_RETURN_IF_ERROR(sessions.Send(readings, run.truth()));
  }
  return sessions.Finish();
}

absl::StatusOr<ClosedLoopRun> DriveScenario(const Backend& backend, const sim::Scenario& scenario,
                                            const LocalizerOptions& options,
                                            const DriverOptions& driving, double rate) {
  Sessions sessions;
  RUMBO_RETURN_IF_ERROR(sessions.Open(backend, scenario, options, /*live=*/rate > 0));
  const Drive& drive = *scenario.hardware.described.drive;
  RUMBO_ASSIGN_OR_RETURN(PathDriver driver, PathDriver::Create(sessions.main().client(), drive,
                                                               scenario.route, driving));
  sim::Simulator robot(scenario.world, scenario.hardware, scenario.start, scenario.seed);
  Pacer pacer(rate);
  ClosedLoopRun run;
  for (DriveCommand command; command.state != DriveCommand::State::kArrived;) {
    PerWheel rims = {};
    for (std::size_t i = 0; i < WheelCount(drive.type); ++i)
      rims[i] = command.wheel_rad_per_s[i] * WheelRadius(drive, i);
    const std::vector<Reading> readings = robot.Step(ForwardKinematics(drive, rims));
    const auto [now, truth] = robot.truth();
    pacer.WaitFor(now);
    RUMBO_RETURN_IF_ERROR(sessions.Send(readings, robot.truth()));
    if (rate == 0 && std::ranges::any_of(readings, &Reading::is_observation))
      RUMBO_RETURN_IF_ERROR(sessions.main().Flush());

    command = driver.Step(now);
    const double time_s = ToSeconds(now - sim::Simulator::kStart);
    while (run.arrivals.size() < driver.waypoints_reached()) {
      run.arrivals.emplace_back(time_s, Distance(truth, scenario.route[run.arrivals.size()]));
    }
    if (time_s > (run.arrivals.empty() ? 0 : run.arrivals.back().first) + kLongestLegS) {
      return absl::DeadlineExceededError(fmt::format(
          "waypoint {} was not reached in {} s; the status is {}", run.arrivals.size() + 1,
          kLongestLegS, Name(sessions.main().client().CurrentPose().status)));
    }
  }
  RUMBO_ASSIGN_OR_RETURN(run.report, sessions.Finish());
  return run;
}

}  // namespace rumbo::cli
