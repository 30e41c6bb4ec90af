#pragma once

#include <functional>

#include "client/formats/diagnostics.h"
#include "core/map/map.h"
#include "proto/stored/recording.h"

// A session's readings, as a server recorded them.
namespace rumbo::formats {

bool IsRecording(const Path& path);

// Hands over each piece that can be replayed, with its map. A piece has a `start` only if it does
// not go on from the one before. A file that was cut short yields what it holds, with a warning.
absl::Status ReadRecording(const Path& path, const Warn& warn,
                           const std::function<absl::Status(stored::Piece, const Map&)>& take);

}  // namespace rumbo::formats
