#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>

#include "tests/bench/allocations.h"
#include "tests/support/drive.h"

namespace rumbo::test {
namespace {

// Plays a drive round and round, and times `Add` and `estimate` for one kind of reading. A scan
// step is thus all of it: checks, history, deskewing, matching, covariance and status.
void Step(benchmark::State& state, ReadingKind kind, Kernels kernels, int lateness) {
  sim::Scenario scenario = ShortDrive(120);
  scenario.hardware.beams = static_cast<int>(state.range(0));
  std::vector<Reading> readings = Record(scenario).readings;
  for (auto it = readings.end() - lateness - 1; lateness > 0 && it != readings.begin(); --it) {
    if (it->kind() == ReadingKind::kScan) std::rotate(it, it + 1, it + 1 + lateness);
  }
  std::optional<Localizer> localizer;
  auto next = readings.end();
  std::uint64_t allocations = 0;
  for ([[maybe_unused]] auto step : state) {
    if (readings.end() - next < 100) {
      localizer = OnMap(scenario, {.kernels = kernels});
      for (next = readings.begin(); next->stamp < 5 * kSecond;) localizer->Add(*next++);
    }
    const std::uint64_t before = Allocations();
    while (next->kind() != kind) localizer->Add(*next++);
    const auto start = std::chrono::steady_clock::now();
    localizer->Add(*next++);
    benchmark::DoNotOptimize(localizer->estimate());
    state.SetIterationTime(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    allocations += Allocations() - before;
  }
  state.counters["allocations"] = static_cast<double>(allocations);
  if (allocations > 0) state.SkipWithError("the steady state allocates");
}

void Settings(benchmark::internal::Benchmark* benchmark) {
  benchmark->UseManualTime()
      ->Unit(benchmark::kMicrosecond)
      ->Iterations(20'000)
      ->ArgName("beams")
      ->Arg(360);
}

using enum ReadingKind;
BENCHMARK_CAPTURE(Step, scan_simd, kScan, Kernels::kSimd, 0)->Apply(Settings)->Arg(1080);
BENCHMARK_CAPTURE(Step, scan_scalar, kScan, Kernels::kScalar, 0)->Apply(Settings)->Arg(1080);
BENCHMARK_CAPTURE(Step, scan_simd_40ms_late, kScan, Kernels::kSimd, 6)->Apply(Settings);
BENCHMARK_CAPTURE(Step, encoders, kEncoders, Kernels::kSimd, 0)->Apply(Settings);
BENCHMARK_CAPTURE(Step, imu, kImu, Kernels::kSimd, 0)->Apply(Settings);

}  // namespace
}  // namespace rumbo::test
