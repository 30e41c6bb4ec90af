#pragma once

#include <functional>

#include "absl/status/status.h"
#include "core/map/map.h"

namespace rumbo {
namespace v1 {
class MapChunk;
}

// Hands `send` each piece of a map in turn, until it returns false.
void SplitMap(const Map& map, const std::function<bool(const v1::MapChunk&)>& send);

// Adds a piece to a map that starts empty. A map past a limit is refused at its first piece.
absl::Status AppendChunk(const v1::MapChunk& chunk, Map& map);

}  // namespace rumbo
