#pragma once

#include <array>
#include <map>
#include <string>

#include "client/formats/files.h"
#include "client/formats/logs/log.h"

namespace rumbo::formats {

inline constexpr std::array kCsvLogFiles = {"imu.csv",   "encoders.csv",  "odometry.csv",
                                            "scans.csv", "sightings.csv", "fixes.csv"};

// A folder with a CSV file for each kind of reading, as docs/formats.md describes.
absl::StatusOr<std::unique_ptr<Log>> OpenCsvLog(const Path& folder, Robot& robot, const Warn& warn);

// Writes such a folder, which must exist. Pose resets have no file, and are left out.
class CsvLogWriter {
 public:
  explicit CsvLogWriter(Path folder) : folder_(std::move(folder)) {}

  absl::Status Write(const Reading& reading);
  absl::Status Close();

 private:
  Path folder_;
  std::map<std::string, OutputFile> files_;
};

}  // namespace rumbo::formats
