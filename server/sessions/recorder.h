#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "proto/types.h"

namespace rumbo {
namespace v1 {
class Reading;
}
namespace stored::v1 {
class Piece;
}
}  // namespace rumbo

namespace rumbo::server {

// Cuts a session's readings into pieces for the store. Every so often a piece starts with the
// filter's state, so that a recording can lose its oldest pieces, or any, and still be replayed.
class Recorder {
 public:
  // `most_bytes` is the size of the whole recording.
  Recorder(const SessionConfig& config, std::size_t most_bytes);
  ~Recorder();

  // `before` has not had the reading yet.
  void Add(const v1::Reading& reading, const Localizer& before);

  // Says that something other than a reading has changed the filter.
  void Break();

  // The records since the last call. Only the newest are kept meanwhile.
  std::vector<std::string> Take();

 private:
  void Cut();

  const SessionConfig& config_;
  const std::size_t most_bytes_;
  std::uint64_t serial_;
  std::size_t bytes_since_start_;
  std::unique_ptr<stored::v1::Piece> piece_;
  std::deque<std::string> records_;
};

}  // namespace rumbo::server
