#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/sdk/endpoint.h"
#include "sim/scenario.h"

// Keeps many robots streaming from one thread. To cost less than the server does, it sends batches
// that were encoded beforehand, and not through the SDK.
namespace rumbo::cli {

inline constexpr Stamp kLoadPeriod = 100 * kMillisecond;

// A drive, which any number of robots can repeat.
struct LoadScript {
  static LoadScript Of(const sim::Scenario& scenario, double seconds);

  std::vector<std::string> batches;
  std::vector<std::string> packed;  // The same with compact scans, for a server that takes them.
  std::vector<Pose2> truth;         // At the end of each.
};

struct LoadRobot {
  SessionConfig config;
  const LoadScript* script = nullptr;
  double start_s = 0;
  bool is_measured = true;
};

// Quantiles to within 1%, in constant memory.
class Histogram {
 public:
  void Add(double value);
  double Quantile(double share) const;

 private:
  std::vector<std::uint64_t> counts_ = std::vector<std::uint64_t>(3000);
  std::uint64_t total_ = 0;
};

// Of the measured robots.
struct LoadResult {
  int robots_refused = 0;
  int robots_broken = 0;  // Their streams ended early.
  absl::Status first_failure;
  std::uint64_t batches_due = 0;
  std::uint64_t batches_answered = 0;
  std::uint64_t readings_dropped = 0;
  // Of the batches that fell due in the time measured.
  Histogram latency_s;
  Histogram lateness_s;  // Of this program, in getting to a batch.
  Histogram error_m;
  std::uint64_t not_tracking = 0;
};

// Each batch is sent when it is due, answered or not, until `end_s`. `on_measuring` is called at
// `measure_s`.
LoadResult DriveLoad(const Endpoint& endpoint, const std::vector<LoadRobot>& robots,
                     double measure_s, double end_s, const std::function<void()>& on_measuring);

}  // namespace rumbo::cli
