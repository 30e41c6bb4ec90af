#pragma once

#include <functional>

#include "client/formats/logs/log.h"
#include "proto/stored/recording.h"

// A session's readings, as a server recorded them.
namespace rumbo::formats {

bool IsRecording(const Path& path);

// See stored::ForEachPiece.
absl::Status ReadRecording(const Path& path, const Warn& warn,
                           const std::function<absl::Status(stored::Piece, const Map&)>& take);

// Its readings, as far as they are on the first of its maps. What `robot` does not describe is as
// recorded.
absl::StatusOr<std::unique_ptr<Log>> OpenRecordingLog(const Path& path, Robot& robot,
                                                      const GivenMounts& given, const Warn& warn);

}  // namespace rumbo::formats
