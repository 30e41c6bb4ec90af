#pragma once

#include <deque>
#include <functional>
#include <thread>

#include "core/map/prepared_map.h"
#include "server/clock.h"
#include "sim/warehouse.h"
#include "tests/server/served.h"

namespace rumbo::test {

// A simulated robot, and beside it the same filter with nothing to disturb it.
struct Twin {
  Twin(const Endpoint& endpoint, const sim::Scenario& scenario, const std::string& name,
       const std::shared_ptr<const PreparedMap>& map)
      : id(name),
        run(scenario),
        calm(scenario.hardware.described, map, PoseReset{scenario.start}),
        robot(endpoint, {.robot_id = id,
                         .robot = scenario.hardware.described,
                         .map_id = "site",
                         .start = PoseReset{scenario.start},
                         .estimate_every_reading = true}) {}

  void Step() {
    for (const Reading& reading : run.Step()) {
      calm.Add(Rounded(reading));
      expected.push_back(calm.estimate());
      EXPECT_TRUE(IsOk(robot->Send(reading)));
    }
  }

  std::string id;
  sim::Run run;
  Localizer calm;
  std::vector<Estimate> expected;
  Listener robot;
};

// Twins that drive round a warehouse, whose map it puts as "site", until `Stop`.
struct TwinFleet {
  TwinFleet(const Endpoint& endpoint, int count, int times_real_time = 1) {
    const auto map =
        std::make_shared<PreparedMap>(sim::Warehouse(DriveType::kDifferential, 0, 0).MakeMap());
    Value(FleetClient(endpoint).PutMap("site", map->map));
    for (int i = 0; i < count; ++i) {
      sim::Scenario scenario =
          sim::Warehouse(i % 2 == 0 ? DriveType::kDifferential : DriveType::kMecanum, 0, i);
      scenario.drive_s = 900 * times_real_time;
      twins.emplace_back(endpoint, scenario, "robot-" + std::to_string(i), map);
    }
    driver = std::jthread([this, times_real_time](const std::stop_token& stop) {
      for (auto next = server::Clock::now(); !stop.stop_requested() && !twins[0].run.done();) {
        for (Twin& twin : twins) twin.Step();
        now = twins[0].run.truth().stamp;
        std::this_thread::sleep_until(next += Duration(sim::Simulator::kStep) / times_real_time);
      }
    });
  }

  // Waits until every robot has an estimate for a reading made from now on, and at least at
  // `stamp`.
  bool AllAreServed(Stamp stamp = 0) const {
    const Stamp later = std::max(stamp, now + 2 * sim::Simulator::kStep);
    return Eventually([&] {
      return std::ranges::all_of(
          twins, [later](const Twin& twin) { return twin.robot->LatestEstimate().stamp > later; });
    });
  }

  void Stop() {
    driver = {};
    for (const Twin& twin : twins) ASSERT_TRUE(IsOk(twin.robot->AwaitDurable(kLongWait)));
  }

  void ExpectUndisturbed(const FleetClient& fleet) const {
    for (const Twin& twin : twins) {
      EXPECT_TRUE(twin.robot.estimates() == twin.expected) << twin.id;
      EXPECT_TRUE(twin.robot.notices().empty()) << twin.id;
      const SessionInfo session = Value(fleet.GetSession(twin.id));
      EXPECT_EQ(session.readings_applied, twin.expected.size());
      EXPECT_TRUE(session.estimate == twin.calm.estimate() &&
                  session.calibration == twin.calm.calibration());
    }
  }

  std::deque<Twin> twins;
  std::atomic<Stamp> now = 0;
  std::jthread driver;
};

// The odom pose's longest step from one estimate to the next.
inline double LongestOdomStep(const std::vector<Estimate>& estimates) {
  double longest_m = 0;
  for (std::size_t i = 1; i < estimates.size(); ++i)
    longest_m = std::max(longest_m,
                         Distance(estimates[i - 1].odom_from_robot, estimates[i].odom_from_robot));
  return longest_m;
}

}  // namespace rumbo::test
