#include "client/formats/logs/merged_log.h"

#include <algorithm>
#include <utility>

#include "core/input/defects.h"
#include "core/status_macros.h"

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

class MergedLog final : public Log {
 public:
  MergedLog(std::vector<std::unique_ptr<SensorFile>> files, Robot robot, Warn warn)
      : robot_(std::move(robot)), warn_(std::move(warn)) {
    for (auto& file : files) sources_.push_back({.file = std::move(file)});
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
    double read = 0;
    double total = 0;
    for (const Source& source : sources_) {
      read += static_cast<double>(source.file->lines().bytes_read());
      total += static_cast<double>(source.file->lines().bytes_total());
    }
    return total > 0 ? std::min(read / total, 1.0) : 0;
  }

 private:
  struct Source {
    std::unique_ptr<SensorFile> file;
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
      RUMBO_ASSIGN_OR_RETURN(std::optional<Reading> reading, source.file->NextWhole(warn_));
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
  Warn warn_;
  std::vector<Source> sources_;
};

}  // namespace

absl::StatusOr<std::optional<Reading>> SensorFile::NextWhole(const Warn& warn) {
  auto reading = Next();
  const LineReader& text = lines();
  if (reading.ok() ? !*reading && text.truncated()
                   : text.unterminated() && text.line_number() > 2) {
    warn(reading.ok()
             ? Located(text.path(), text.line_number(), "the file was cut short")
             : std::string(reading.status().message()) + "; the file seems cut short there");
    return std::nullopt;
  }
  return reading;
}

std::unique_ptr<Log> Merge(std::vector<std::unique_ptr<SensorFile>> files, const Robot& robot,
                           const Warn& warn) {
  return std::make_unique<MergedLog>(std::move(files), robot, warn);
}

}  // namespace rumbo::formats
