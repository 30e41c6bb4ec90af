#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/logs/log.h"
#include "proto/types.h"

namespace rumbo::cli {

// Adds up what a replay sent and got back. Readings may be counted on one thread while estimates
// and notices are on another.
class ReplaySummary {
 public:
  void Count(const Reading& reading);
  void Count(const Estimate& estimate);
  void Count(const ReadingNotice& notice);

  std::vector<std::string> Warnings() const;

  // Prints the warnings, and fails if hardly any reading was of use.
  absl::Status Check() const;
  void Print(const SightingCounts& sightings,
             const std::vector<formats::BagTopic>& topics = {}) const;

 private:
  std::uint64_t Dropped() const;

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::array<std::uint64_t, kReadingKindNames.size()> sent_ = {};
  std::array<double, kTrackingStatusNames.size()> status_s_ = {};
  std::map<std::uint32_t, bool> has_returns_;  // For each lidar.
  std::vector<ReadingNotice> notices_;
  std::optional<Estimate> last_;
  double distance_m_ = 0;
};

}  // namespace rumbo::cli
