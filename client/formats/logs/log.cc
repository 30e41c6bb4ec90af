#include "client/formats/logs/log.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/carmen_log.h"
#include "client/formats/logs/csv_log.h"
#include "client/formats/logs/rawseeds_log.h"
#include "client/formats/logs/recording_file.h"
#include "client/formats/logs/unit_check.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {

bool IsSensorFile(const Path& name) {
  const std::string lower = absl::AsciiStrToLower(name.string());
  const auto is = [&lower](const std::string& file) {
    return lower == file || lower == file + ".gz";
  };
  const auto ends_with = [&name](const char* file) { return name.string().ends_with(file); };
  return std::ranges::any_of(kCsvLogFiles, is) || std::ranges::any_of(kRawseedsFiles, ends_with);
}

namespace {

absl::StatusOr<std::unique_ptr<Log>> OpenByFormat(const Path& path, Robot& robot, const Warn& warn,
                                                  const TopicOptions& topics) {
  std::error_code ignored;
  const auto has = [&](const char* file) { return exists(path / file, ignored); };
  // A folder may hold a bag beside the tables that were made from it.
  if (std::ranges::none_of(kCsvLogFiles, has) && IsBag(path))
    return OpenBagLog(path, robot, warn, topics);
  if (path.filename() == "metadata.yaml")
    return FileError(path, 0, "name the bag's folder, which holds this file");
  if (IsRawseedsFolder(path)) return OpenRawseedsLog(path, robot, topics.given, warn);
  if (std::filesystem::is_directory(path, ignored)) return OpenCsvLog(path, robot, warn);
  if (path.extension() == ".csv") {
    return FileError(path, 0, "a CSV log is a folder; name the folder that holds this file");
  }
  return OpenCarmenLog(path, robot, topics.given, warn);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Log>> OpenLog(const Path& path, Robot& robot, const Warn& warn,
                                             const TopicOptions& topics) {
  if (IsRecording(path)) return OpenRecordingLog(path, robot, topics.given, warn);
  RUMBO_ASSIGN_OR_RETURN(auto log, OpenByFormat(path, robot, warn, topics));
  return CheckingUnits(std::move(log),
                       [path, warn](const std::string& text) { warn(Located(path, 0, text)); });
}

}  // namespace rumbo::formats
