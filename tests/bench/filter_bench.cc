#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <functional>

#include "tests/bench/allocations.h"
#include "tests/support/drive.h"

namespace rumbo::test {
namespace {

// Plays on to the next reading of a kind, and returns the seconds that it takes.
double TimeNext(ReadingKind kind, std::vector<Reading>::const_iterator& next,
                Localizer& localizer) {
  while (next->kind() != kind) localizer.Add(*next++);
  const auto start = std::chrono::steady_clock::now();
  localizer.Add(*next++);
  benchmark::DoNotOptimize(localizer.estimate());
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// Plays a drive round and round, and times `Add` and `estimate` for one kind of reading. A scan
// step is thus all of it: checks, history, deskewing, matching, covariance and status. Buffers may
// grow in the first `warm_up` of each round.
void Time(benchmark::State& state, ReadingKind kind, const std::vector<Reading>& readings,
          Stamp warm_up, const std::function<Localizer()>& start) {
  std::optional<Localizer> localizer;
  auto next = readings.cend();
  std::uint64_t allocations = 0;
  for ([[maybe_unused]] auto step : state) {
    if (readings.end() - next < 100) {
      localizer = start();
      for (next = readings.begin(); next->stamp < warm_up;) localizer->Add(*next++);
    }
    const std::uint64_t before = Allocations();
    state.SetIterationTime(TimeNext(kind, next, *localizer));
    allocations += Allocations() - before;
  }
  state.counters["allocations"] = static_cast<double>(allocations);
  if (allocations > 0) state.SkipWithError("the steady state allocates");
}

void Step(benchmark::State& state, ReadingKind kind, LocalizerOptions options, int lateness) {
  sim::Scenario scenario = ShortDrive(120);
  scenario.hardware.lidars[0].beams = static_cast<int>(state.range(0));
  std::vector<Reading> readings = Record(scenario).readings;
  for (auto it = readings.end() - lateness - 1; lateness > 0 && it != readings.begin(); --it) {
    if (it->kind() == ReadingKind::kScan) std::rotate(it, it + 1, it + 1 + lateness);
  }
  Time(state, kind, readings, 5 * kSecond, [&] { return OnMap(scenario, options); });
}

// The whole scan step with no map: ICP, its covariance, fusion and keyframes. The local map takes
// some time to reach its full size.
void IcpStep(benchmark::State& state, IcpOptions icp) {
  const sim::Scenario scenario = ShortDrive(125);
  Time(state, ReadingKind::kScan, Record(scenario).readings, 60 * kSecond,
       [&] { return WithoutMap(scenario, {.icp = icp}); });
}

void IcpSettings(benchmark::internal::Benchmark* benchmark) {
  benchmark->UseManualTime()->Unit(benchmark::kMicrosecond)->Iterations(600);
}

void Settings(benchmark::internal::Benchmark* benchmark) {
  benchmark->UseManualTime()
      ->Unit(benchmark::kMicrosecond)
      ->Iterations(20'000)
      ->ArgName("beams")
      ->Arg(360);
}

using enum ReadingKind;
BENCHMARK_CAPTURE(Step, scan_simd, kScan, {}, 0)->Apply(Settings)->Arg(1080);
BENCHMARK_CAPTURE(Step, scan_scalar, kScan, {.kernels = Kernels::kScalar}, 0)
    ->Apply(Settings)
    ->Arg(1080);
BENCHMARK_CAPTURE(Step, scan_simd_40ms_late, kScan, {}, 6)->Apply(Settings);
BENCHMARK_CAPTURE(Step, scan_beam_model, kScan, {.grid_model = GridModel::kBeam}, 0)
    ->Apply(Settings);
BENCHMARK_CAPTURE(Step, encoders, kEncoders, {}, 0)->Apply(Settings);
BENCHMARK_CAPTURE(Step, imu, kImu, {}, 0)->Apply(Settings);

using enum IcpCovariance;
BENCHMARK_CAPTURE(IcpStep, closed_form, IcpOptions{})->Apply(IcpSettings);
BENCHMARK_CAPTURE(IcpStep, hessian, IcpOptions{.covariance = kHessian})->Apply(IcpSettings);
BENCHMARK_CAPTURE(IcpStep, sampled, IcpOptions{.covariance = kSampled})->Apply(IcpSettings);
BENCHMARK_CAPTURE(IcpStep, point_to_point, (IcpOptions{IcpMetric::kPointToPoint, kHessian}))
    ->Apply(IcpSettings);

}  // namespace
}  // namespace rumbo::test
