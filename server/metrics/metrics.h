#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>

#include "core/estimate.h"
#include "core/notice.h"
#include "core/readings.h"

namespace rumbo::server {

using StatusCounts = std::array<int, kTrackingStatusNames.size()>;

// The server's Prometheus metrics, as listed in docs/operations.md. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void CountReading(ReadingKind kind, const std::optional<Notice>& notice, double filter_s);
  void CountSightings(const SightingCounts& before, const SightingCounts& after);
  void ObserveBatch(double seconds);
  void ObserveMatchScore(double score);

  // In Prometheus's text format.
  std::string Scrape(const StatusCounts& sessions);

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace rumbo::server
