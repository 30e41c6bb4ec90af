#pragma once

#include <functional>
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

// Hands over each piece of a file that can be replayed, with its map, which is empty if the file
// lacks it. A piece has a `start` only if it does not go on from the one before. A file that was
// cut short yields what it holds, with a warning. Errors and warnings begin with a record's place.
absl::Status ForEachPiece(std::string_view file,
                          const std::function<void(const std::string&)>& warn,
                          const std::function<absl::Status(Piece, const Map&)>& take);

}  // namespace rumbo::stored
