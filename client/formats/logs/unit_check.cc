#include "client/formats/logs/unit_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

namespace rumbo::formats {
namespace {

constexpr std::size_t kJudgedReadings = 8;  // Of each kind.
constexpr double kLongestPeriodS = 4;       // Of any wheel sensor, gyro or lidar.
constexpr double kLongestUsualRangeM = 100;

double Median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

class UnitCheck final : public Log {
 public:
  UnitCheck(std::unique_ptr<Log> log, Warn warn) : log_(std::move(log)), warn_(std::move(warn)) {}

  absl::StatusOr<std::optional<Reading>> Next() override {
    absl::StatusOr<std::optional<Reading>> next = log_->Next();
    if (!next.ok() || !*next) return next;
    const Reading& reading = **next;
    std::vector<double>& times_s = times_s_.at(static_cast<std::size_t>(reading.kind()));
    const auto* scan = std::get_if<Scan>(&reading.data);
    if (times_s.size() < kJudgedReadings && (scan != nullptr || reading.is_motion())) {
      times_s.push_back(ToSeconds(reading.stamp));
      if (times_s.size() == kJudgedReadings) CheckPace(times_s);
      if (scan != nullptr) Check(*scan);
    }
    return next;
  }

  double progress() const override { return log_->progress(); }
  std::vector<BagTopic> topics() const override { return log_->topics(); }

 private:
  void CheckPace(const std::vector<double>& times_s) {
    std::vector<double> gaps_s;
    for (std::size_t i = 1; i < times_s.size(); ++i) gaps_s.push_back(times_s[i] - times_s[i - 1]);
    const double gap_s = Median(gaps_s);
    if (gap_s <= kLongestPeriodS) return;
    const char* unit = gap_s < 1e3 ? "milliseconds" : "microseconds";
    Tell("stamps",
         fmt::format("its readings are {:.0f} s apart; the stamps seem to be in {}, not seconds",
                     gap_s, gap_s < 1e6 ? unit : "nanoseconds"));
  }

  void Check(const Scan& scan) {
    const double view =
        std::abs(scan.angle_increment_rad) * static_cast<double>(scan.ranges_m.size());
    if (view > 4 * kPi) {
      Tell("angles",
           fmt::format("a scan covers {:.0f} rad; its angles seem to be in degrees", view));
    }
    // Some lidars write no return as one huge number.
    std::set<float> distinct;
    for (const float range : scan.ranges_m) {
      if (range > 0 && std::isfinite(range)) distinct.insert(range);
    }
    const double typical = Median({distinct.begin(), distinct.end()});
    if (distinct.size() < kJudgedReadings ||
        typical <= std::min(scan.range_max_m, kLongestUsualRangeM))
      return;
    Tell("ranges",
         fmt::format("a scan's ranges are about {:.0f}; they seem to be in {}, not metres", typical,
                     typical > 700 ? "millimetres" : "centimetres or millimetres"));
  }

  void Tell(const std::string& subject, const std::string& text) {
    if (told_.insert(subject).second) warn_(text);
  }

  std::unique_ptr<Log> log_;
  Warn warn_;
  std::array<std::vector<double>, kReadingKindNames.size()> times_s_;
  std::set<std::string> told_;
};

}  // namespace

std::unique_ptr<Log> CheckingUnits(std::unique_ptr<Log> log, Warn warn) {
  return std::make_unique<UnitCheck>(std::move(log), std::move(warn));
}

}  // namespace rumbo::formats
