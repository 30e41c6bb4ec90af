#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "proto/types.h"

namespace rumbo {

// Readings on their way to the server, kept in numbered batches until they are answered and
// durable.
class Outbox {
 public:
  struct Batch {
    std::uint64_t sequence = 0;
    std::vector<Reading> readings;
    std::size_t bytes = 0;
    std::optional<SessionChange> change;
  };

  void Add(Reading reading);
  // In a sealed batch of its own, which is never given up before it is answered.
  void Add(const SessionChange& change);

  // The change in a batch, if any. One to a map's latest version names `map_version` from now on,
  // so that it does the same if it is sent again.
  std::optional<SessionChange> PinChange(std::uint64_t sequence, std::uint64_t map_version);

  // For one that was refused, so that it is not made if the batch is sent again.
  void DropChange(std::uint64_t sequence);

  // Ends the batch that is being filled, if it has anything in it.
  void Seal();

  // The next sealed batch to send, which is valid until the outbox next changes. Null if there is
  // none, or enough are under way.
  const Batch* Next();

  // On a new stream: sends again all that follows `sequence`.
  void Rewind(std::uint64_t sequence);

  void Answered(std::uint64_t sequence);
  void Release(std::uint64_t durable_sequence);

  // Until at most `bytes` remain, gives up batches that were answered, then the oldest scans, and
  // only then other readings. Returns how many readings went that had no answer.
  std::size_t Shed(std::size_t bytes);

  std::size_t bytes() const { return bytes_; }
  // Whether more waits to be answered than can be under way at once.
  bool is_backed_up() const;
  const Batch& filling() const { return filling_; }
  std::uint64_t last_sealed() const { return filling_.sequence - 1; }
  std::uint64_t answered() const { return answered_; }
  // The last batch that was answered, and is gone.
  std::uint64_t released() const { return released_; }

 private:
  std::size_t BytesAfter(std::uint64_t sequence, std::uint64_t last) const;
  void Drop(std::size_t index);

  std::deque<Batch> sealed_;
  Batch filling_ = {.sequence = 1};
  std::size_t bytes_ = 0;
  std::uint64_t answered_ = 0;
  std::uint64_t released_ = 0;
  std::uint64_t scans_shed_through_ = 0;
  // On the present stream.
  std::uint64_t sent_ = 0;
  std::uint64_t heard_ = 0;
};

}  // namespace rumbo
