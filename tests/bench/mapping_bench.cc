#include <benchmark/benchmark.h>

#include "sim/ring.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

void Measure(benchmark::State& state, const sim::Scenario& scenario) {
  const Recording recording = Record(scenario);
  for ([[maybe_unused]] auto step : state) {
    const mapping::MappingResult result = MapFrom(scenario.hardware.described, recording.readings,
                                                  {.resolution_m = scenario.resolution_m});
    state.counters["keyframes"] = static_cast<double>(result.paths[0]->keyframes.size());
    state.counters["closures"] = result.loop_closures;
  }
}

void MapAWarehouse(benchmark::State& state) {
  Measure(state, ShortDrive(static_cast<double>(state.range(0))));
}
BENCHMARK(MapAWarehouse)
    ->Unit(benchmark::kMillisecond)
    ->Iterations(1)
    ->ArgName("seconds")
    ->Arg(300)
    ->Arg(3000);

void MapARing(benchmark::State& state) {
  sim::Scenario scenario =
      sim::Ring(DriveType::kDifferential, 1, static_cast<double>(state.range(0)));
  scenario.resolution_m = 0.25;
  Measure(state, scenario);
}
BENCHMARK(MapARing)
    ->Unit(benchmark::kMillisecond)
    ->Iterations(1)
    ->ArgName("metres")
    ->Arg(500)
    ->Arg(5000);

}  // namespace
}  // namespace rumbo::test
