#include "client/formats/logs/merged_log.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/base/status_macros.h"
#include "core/input/defects.h"

namespace rumbo::formats {
namespace {

// Sightings come one to a row. Those of one moment are one reading.
bool Join(const Reading& row, Reading& before) {
  const auto* more = std::get_if<Sightings>(&row.data);
  auto* seen = std::get_if<Sightings>(&before.data);
  if (more == nullptr || seen == nullptr || row.stamp != before.stamp ||
      seen->sightings.size() >= kMaxSightings)
    return false;
  seen->sightings.insert(seen->sightings.end(), more->sightings.begin(), more->sightings.end());
  return true;
}

// A last line that was cut short is a warning, and not an error.
class TextLog final : public Log {
 public:
  TextLog(std::unique_ptr<SensorFile> file, Warn warn)
      : file_(std::move(file)), warn_(std::move(warn)) {
    file_->lines().SkipNuls(warn_);
  }

  absl::StatusOr<std::optional<Reading>> Next() override {
    auto reading = file_->Next();
    const LineReader& text = file_->lines();
    if (reading.ok() ? !*reading && text.truncated()
                     : text.unterminated() && text.line_number() > 2) {
      warn_(reading.ok()
                ? Located(text.path(), text.line_number(), "the file was cut short")
                : std::string(reading.status().message()) + "; the file seems cut short there");
      return std::nullopt;
    }
    const Scan* scan = reading.ok() && *reading ? std::get_if<Scan>(&(*reading)->data) : nullptr;
    if (scan != nullptr &&
        std::exchange(beams_[scan->lidar], scan->ranges_m.size()) > scan->ranges_m.size() &&
        text.unterminated()) {
      warn_(Located(text.path(), text.line_number(),
                    "the last scan is half written, and is left out"));
      return std::nullopt;
    }
    return reading;
  }

  double progress() const override {
    const LineReader& text = file_->lines();
    return static_cast<double>(text.bytes_read()) / static_cast<double>(text.bytes_total() + 1);
  }

 private:
  std::unique_ptr<SensorFile> file_;
  Warn warn_;
  std::map<std::uint32_t, std::size_t> beams_;  // Of each lidar's last scan.
};

class MergedLog final : public Log {
 public:
  MergedLog(std::vector<std::unique_ptr<Log>> sensors, Robot robot) : robot_(std::move(robot)) {
    for (auto& sensor : sensors) sources_.push_back({.log = std::move(sensor)});
  }

  absl::StatusOr<std::optional<Reading>> Next() override {
    Source* earliest = nullptr;
    for (Source& source : sources_) {
      RUMBO_RETURN_IF_ERROR(Refill(source));
      if (source.ahead.empty()) continue;
      if (earliest == nullptr || Order(source) < Order(*earliest)) earliest = &source;
    }
    if (earliest == nullptr) return std::nullopt;
    Reading reading = std::move(earliest->ahead.front().second);
    earliest->ahead.erase(earliest->ahead.begin());
    return reading;
  }

  double progress() const override {
    double least = 1;
    for (const Source& source : sources_) least = std::min(least, source.log->progress());
    return least;
  }

 private:
  struct Source {
    std::unique_ptr<Log> log;
    std::vector<std::pair<Stamp, Reading>> ahead;  // The next two.
    bool ended = false;
  };

  // Going by the earlier of two keeps one stray stamp from holding back the rest of its file.
  static std::pair<Stamp, ReadingKind> Order(const Source& source) {
    return {std::min(source.ahead.front().first, source.ahead.back().first),
            source.ahead.front().second.kind()};
  }

  absl::Status Refill(Source& source) {
    while (!source.ended && source.ahead.size() < 2) {
      RUMBO_ASSIGN_OR_RETURN(std::optional<Reading> reading, source.log->Next());
      source.ended = !reading;
      if (!reading) break;
      if (!source.ahead.empty() && Join(*reading, source.ahead.back().second)) continue;
      const Stamp time =
          FindDefect(*reading, robot_) ? reading->stamp : CompletionTime(*reading, robot_);
      source.ahead.emplace_back(time, *std::move(reading));
    }
    return absl::OkStatus();
  }

  Robot robot_;
  std::vector<Source> sources_;
};

}  // namespace

std::unique_ptr<Log> Merge(std::vector<std::unique_ptr<Log>> sensors, const Robot& robot) {
  return std::make_unique<MergedLog>(std::move(sensors), robot);
}

std::unique_ptr<Log> Merge(std::vector<std::unique_ptr<SensorFile>> files, const Robot& robot,
                           const Warn& warn) {
  std::vector<std::unique_ptr<Log>> sensors;
  sensors.reserve(files.size());
  for (auto& file : files) sensors.push_back(std::make_unique<TextLog>(std::move(file), warn));
  return Merge(std::move(sensors), robot);
}

}  // namespace rumbo::formats
