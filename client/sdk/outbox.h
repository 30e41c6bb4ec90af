#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

#include "core/readings.h"

namespace rumbo {

// Readings on their way to the server, kept in numbered batches until it says they are durable.
class Outbox {
 public:
  struct Batch {
    std::uint64_t sequence = 0;
    std::vector<Reading> readings;
  };

  void Add(Reading reading);

  // Ends the batch that is being filled, if it has anything in it.
  void Seal();

  // The next sealed batch to send, or null. It is valid until the outbox next changes.
  const Batch* Next();

  // After reconnecting: sends again all that follows `sequence`.
  void Rewind(std::uint64_t sequence) { sent_ = sequence; }

  void Release(std::uint64_t durable_sequence);

  // Gives up the oldest scans, and only then other readings, until at most `bytes` remain.
  // Returns how many were lost before they were ever sent.
  std::size_t Shed(std::size_t bytes);

  std::size_t bytes() const { return bytes_; }
  std::size_t filling_readings() const { return filling_.readings.size(); }
  std::size_t filling_bytes() const { return filling_bytes_; }
  std::uint64_t last_sealed() const { return filling_.sequence - 1; }

 private:
  std::deque<Batch> sealed_;
  Batch filling_ = {.sequence = 1};
  std::size_t filling_bytes_ = 0;
  std::size_t bytes_ = 0;
  std::uint64_t sent_ = 0;
  std::uint64_t scans_shed_through_ = 0;
};

}  // namespace rumbo
