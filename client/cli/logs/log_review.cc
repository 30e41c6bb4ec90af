#include "client/cli/logs/log_review.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/formats/text/fields.h"
#include "core/input/defects.h"

namespace rumbo::cli {
namespace {

// By ReadingKind.
constexpr std::array kSensorNames = {"", "imu",   "encoders",  "odometry", "odometry",
                                     "", "scans", "sightings", "fixes"};

bool IsBlank(const Scan& scan) {
  return std::ranges::none_of(scan.ranges_m, [&scan](float range) {
    return range > scan.range_min_m && range < scan.range_max_m;
  });
}

}  // namespace

double LogReview::Sensor::rate_hz() const {
  return last > first ? static_cast<double>(count - 1) / ToSeconds(last - first) : 0;
}

LogReview::LogReview(const Robot& robot)
    : robot_(robot), filter_(robot.WithoutFixes(), nullptr, std::nullopt) {
  for (const char* name : kSensorNames) sensors_[name] = {};
  sensors_.erase("");
}

void LogReview::Add(const Reading& reading) {
  const auto found = sensors_.find(kSensorNames.at(static_cast<std::size_t>(reading.kind())));
  if (found == sensors_.end()) return;
  auto& [name, sensor] = *found;
  ++sensor.count;
  const bool is_usable = reading.kind() != ReadingKind::kEncoders || robot_.drive;
  std::optional<Notice> notice = is_usable ? FindDefect(reading, robot_) : std::nullopt;
  if (!notice && reading.stamp > 0) {
    if (sensor.first == 0) sensor.first = sensor.last = reading.stamp;
    const auto* scan = std::get_if<Scan>(&reading.data);
    sensor.out_of_order += reading.stamp < sensor.last &&
                                   (scan != nullptr ? robot_.lidars.size() == 1 : name != "fixes")
                               ? 1
                               : 0;
    sensor.blank_scans += scan != nullptr && IsBlank(*scan) ? 1 : 0;
    if (reading.stamp - sensor.last > sensor.longest_gap)
      std::tie(sensor.longest_gap, sensor.gap_at) =
          std::pair(reading.stamp - sensor.last, sensor.last);
    sensor.last = reading.stamp;
    // Without the map, nothing says what frame a fix is in.
    if (is_usable && reading.kind() != ReadingKind::kFix) notice = filter_.Add(reading);
  }
  const bool diagnosed = notice && notice->reason == NoticeReason::kDiagnosis;
  if (notice && !diagnosed && notice->reason != NoticeReason::kSensorSilent &&
      notice->reason != NoticeReason::kMatchFailed)
    ++notices_[fmt::format("{}: {}", name, notice->detail)];
  if (!diagnosed && !reading.is_observation()) return;
  for (Diagnosis& diagnosis : filter_.diagnoses()) {
    diagnoses_.try_emplace({diagnosis.sensor, diagnosis.fault}, "", reading.stamp)
        .first->second.first = std::move(diagnosis.detail);
  }
}

double LogReview::duration_s() const {
  Stamp longest = 0;
  for (const auto& [name, sensor] : sensors_)
    longest = std::max(longest, sensor.last - sensor.first);
  return ToSeconds(longest);
}

std::vector<std::string> LogReview::Findings() const {
  std::vector<std::string> findings;
  for (const auto& [name, sensor] : sensors_) {
    const double gap_s = ToSeconds(sensor.longest_gap);
    if (name != "sightings" && gap_s > 1 && gap_s * sensor.rate_hz() > 5)
      findings.push_back(fmt::format("{}: silent for {:.1f} s from t = {}", name, gap_s,
                                     formats::FormatStamp(sensor.gap_at)));
    if (sensor.out_of_order > 0)
      findings.push_back(fmt::format("{}: {} stamps go back in time", name, sensor.out_of_order));
    if (sensor.blank_scans > 0)
      findings.push_back(fmt::format("{}: {} have no return", name, sensor.blank_scans));
  }
  for (const auto& [notice, count] : notices_)
    findings.push_back(fmt::format("{} ({} times)", notice, count));
  if (sensors_.at("encoders").count > 0 && !robot_.drive)
    findings.emplace_back("encoders: they are of use only once --robot describes the drive");
  for (const auto& [fault, words] : diagnoses_)
    findings.push_back(
        fmt::format("{} (from t = {})", words.first, formats::FormatStamp(words.second)));
  return findings;
}

}  // namespace rumbo::cli
