#include <benchmark/benchmark.h>

#include "core/mapping/mapper.h"
#include "tests/support/drive.h"

namespace rumbo::test {
namespace {

void MapAWarehouse(benchmark::State& state) {
  const sim::Scenario scenario = ShortDrive(static_cast<double>(state.range(0)));
  const Recording recording = Record(scenario);
  for ([[maybe_unused]] auto step : state) {
    mapping::Mapper mapper(scenario.hardware.described);
    for (const Reading& reading : recording.readings) mapper.Add(reading);
    state.counters["keyframes"] = static_cast<double>(mapper.Finish().value().keyframes.size());
  }
}
BENCHMARK(MapAWarehouse)
    ->Unit(benchmark::kMillisecond)
    ->Iterations(1)
    ->ArgName("seconds")
    ->Arg(60)
    ->Arg(300);

}  // namespace
}  // namespace rumbo::test
