#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>

#include "core/map/prepared_map.h"
#include "sim/campus.h"
#include "tests/support/drive.h"

namespace rumbo::test {
namespace {

void PrepareLargeMap(benchmark::State& state) {
  const Map map = sim::Campus(DriveType::kDifferential, 0).MakeMap();
  for ([[maybe_unused]] auto step : state) benchmark::DoNotOptimize(PreparedMap(map));
}
BENCHMARK(PrepareLargeMap)->Unit(benchmark::kMillisecond)->Iterations(1);

// From no pose to TRACKING at the right one, on a 250 m map.
void FirstFix(benchmark::State& state) {
  const sim::Scenario scenario = sim::Campus(DriveType::kDifferential, state.range(0));
  const auto map = std::make_shared<PreparedMap>(scenario.MakeMap());
  const Recording recording = Record(scenario);
  for ([[maybe_unused]] auto step : state) {
    Localizer localizer(scenario.hardware.described, map, std::nullopt);
    std::chrono::duration<double, std::milli> longest(0);
    for (const Reading& reading : recording.readings) {
      const auto start = std::chrono::steady_clock::now();
      localizer.Add(reading);
      longest = std::max<decltype(longest)>(longest, std::chrono::steady_clock::now() - start);
      if (localizer.estimate().status == TrackingStatus::kTracking) break;
    }
    const Estimate fix = localizer.estimate();
    state.counters["robot_s"] = ToSeconds(fix.stamp - sim::Simulator::kStart);
    state.counters["longest_scan_ms"] = longest.count();
    if (Distance(fix.map_from_robot, recording.TruthAt(fix.stamp)) > 0.1)
      state.SkipWithError("no fix");
  }
}
BENCHMARK(FirstFix)
    ->Unit(benchmark::kMillisecond)
    ->Iterations(1)
    ->ArgName("seed")
    ->DenseRange(0, 4);

}  // namespace
}  // namespace rumbo::test
