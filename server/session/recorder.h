#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "proto/stored/checkpoint.h"
#include "server/session/byte_log.h"

namespace rumbo::v1 {
class Reading;
}

namespace rumbo::server {

// Keeps a session's recent readings, in spans that each start with the filter's state. So a
// recording can lose its oldest pieces, or any, and still be replayed.
class Recorder {
 public:
  // The size of the whole recording in the store, which may be zero.
  explicit Recorder(std::size_t recording_bytes);

  // `now` is the filter's time, roughly. `before` gives it as it is without the reading.
  void Add(const v1::Reading& reading, Stamp now, absl::FunctionRef<stored::Checkpoint()> before);

  // Says that something other than a reading has changed the filter.
  void Break() { is_broken_ = true; }

  // The pieces for the recording, since the last call.
  std::vector<std::string> Take();

  // A row of pieces with the last 15 s or more. While it holds, they go back as far as they did
  // then.
  std::string Recent() const;
  void SetHolding(bool is_holding) { is_holding_ = is_holding; }

 private:
  struct Span {
    std::uint64_t serial = 0;
    Stamp began = 0;
    std::string start;  // These two are fields of a Piece, as they are on the wire.
    ByteLog readings;
    std::size_t taken = 0;
  };

  void BeginSpan(Stamp now, stored::Checkpoint start);

  const std::size_t recording_bytes_;
  std::deque<Span> spans_;
  std::uint64_t span_serial_;
  std::uint64_t piece_serial_;
  std::uint64_t taken_span_ = 0;
  bool is_broken_ = true;
  bool is_holding_ = false;
};

}  // namespace rumbo::server
