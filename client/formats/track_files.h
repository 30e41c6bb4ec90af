#pragma once

#include <optional>
#include <vector>

#include "client/formats/files.h"
#include "core/eval/evaluation.h"

namespace rumbo::formats {

// A CSV file with t, x, y and yaw, a TUM file, or RAWSEEDS's GROUNDTRUTH.csv. The result is in time
// order. Dropouts, which have NaN or a quaternion of zeros, are skipped.
absl::StatusOr<std::vector<TrackPoint>> ReadTrack(const Path& path, const Warn& warn = nullptr);

// A CSV file with x, y and optionally yaw.
absl::StatusOr<std::vector<Pose2>> ReadWaypoints(const Path& path, const Warn& warn = nullptr);

// A CSV file with t, x, y and yaw.
absl::Status WriteTrack(std::span<const TrackPoint> track, const Path& path);

// Writes estimates as CSV, or as TUM if the name ends in .tum. Of those that share a stamp, only
// the last is kept.
class TrackWriter {
 public:
  static absl::StatusOr<TrackWriter> Create(const Path& path);

  void Write(const Estimate& estimate);
  absl::Status Close();

 private:
  TrackWriter(OutputFile file, bool tum) : file_(std::move(file)), tum_(tum) {}
  void WriteHeld();

  OutputFile file_;
  bool tum_;
  std::optional<Estimate> held_;
};

}  // namespace rumbo::formats
