#include <benchmark/benchmark.h>

#include <algorithm>

#include "core/grid/field_matcher.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "tests/support/drive.h"

namespace rumbo::test {
namespace {

Scan FirstScan(const sim::Scenario& scenario) {
  const Recording recording = Record(scenario);
  return std::get<Scan>(
      std::ranges::find(recording.readings, ReadingKind::kScan, &Reading::kind)->data);
}

void Deskew(benchmark::State& state, Kernels kernels) {
  const Scan scan = FirstScan(ShortDrive(1));
  ScanProjector projector({}, kernels);
  const SweepMotion sweep = SweepMotion::Steady({1, 0, 0.5}, 0.1);
  for ([[maybe_unused]] auto step : state)
    benchmark::DoNotOptimize(projector.Project(scan, sweep).returns);
}
BENCHMARK_CAPTURE(Deskew, simd, Kernels::kSimd)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(Deskew, scalar, Kernels::kScalar)->Unit(benchmark::kMicrosecond);

// All iterations of one match, from 3 cm off.
void MatchToField(benchmark::State& state, Kernels kernels) {
  const sim::Scenario scenario = ShortDrive(1);
  const PreparedMap map(scenario.MakeMap());
  const Lidar& lidar = scenario.hardware.described.lidars[0];
  ScanProjector projector(lidar, kernels);
  const FieldMatcher matcher(
      {*map.map.grid, *map.field, projector.Project(FirstScan(scenario), {}), lidar, kernels});
  const Matrix3 uncertainty = ToMatrix(Covariance3::FromSigmas(0.03, 0.01));
  for ([[maybe_unused]] auto step : state)
    benchmark::DoNotOptimize(matcher.Fit(scenario.start * Pose2{0.03, 0, 0.01}, uncertainty));
}
BENCHMARK_CAPTURE(MatchToField, simd, Kernels::kSimd)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(MatchToField, scalar, Kernels::kScalar)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace rumbo::test
