#include "client/formats/logs/log.h"

#include "client/formats/logs/carmen_log.h"
#include "client/formats/logs/csv_log.h"

namespace rumbo::formats {

absl::StatusOr<std::unique_ptr<Log>> OpenLog(const Path& path, Robot& robot, const Warn& warn) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) return OpenCsvLog(path, robot, warn);
  if (path.extension() == ".csv") {
    return FileError(path, 0, "a CSV log is a folder; name the folder that holds this file");
  }
  return OpenCarmenLog(path, robot, warn);
}

}  // namespace rumbo::formats
