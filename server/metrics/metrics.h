#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "proto/types.h"
#include "server/options.h"

namespace rumbo::server {

// Where a stream's session came from: nowhere, this server's memory, or the store.
enum class Opening { kNew, kResumed, kRestored };
inline constexpr std::array kOpeningNames = {"new", "resumed", "restored"};
constexpr const char* Name(Opening opening) {
  return kOpeningNames.at(static_cast<std::size_t>(opening));
}

// Those of the whole fleet that have no stream.
struct GoneRobots {
  std::array<std::size_t, kTrackingStatusNames.size()> by_status = {};
  std::vector<std::pair<std::string, double>> idle_s;  // Of those that have series of their own.
};

// The server's Prometheus metrics, as listed in docs/operations.md. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void CountReading(ReadingKind kind, const std::optional<Notice>& notice,
                    std::chrono::nanoseconds took);
  void CountSightings(const SightingCounts& before, const SightingCounts& after);
  void ObserveBatch(double seconds);
  void ObserveMatchScore(double score);
  void CountOpening(Opening opening);
  // Counts the errors that say something of the caller, and no others.
  void CountRefusal(const absl::Status& status);
  void CountEvent(EventKind kind);
  void SetMapsMemory(std::size_t bytes);
  void SetSessionsBehind(std::size_t count);
  void CountLoadRefusal();
  void SetCredentialsCurrent(bool are_current);
  void SetLoad(double share);
  void CountStoreWrite(bool succeeded);
  void CountCheckpoints(int written, int fenced, double seconds);

  // In Prometheus's text format. `sessions` are those in memory.
  std::string Scrape(std::span<const SessionInfo> sessions, const GoneRobots& gone,
                     const ServerOptions& options);

 private:
  struct Series;
  std::unique_ptr<Series> series_;
};

}  // namespace rumbo::server
