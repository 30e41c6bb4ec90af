#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "proto/stored/checkpoint.h"

// A recording's file is a row of records: pieces, each map before the first piece that starts on
// it.
namespace rumbo::stored {

struct Piece {
  std::uint64_t serial = 0;
  std::optional<Checkpoint> start;
  std::vector<Reading> readings;
};

absl::StatusOr<Piece> DecodePiece(std::string_view record);

}  // namespace rumbo::stored
