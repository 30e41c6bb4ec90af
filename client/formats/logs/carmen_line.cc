#include "client/formats/logs/carmen_line.h"

#include <fmt/format.h>

#include "client/formats/diagnostics.h"
#include "client/formats/text/fields.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

// The lasers of these logs write no return as 50, 51 or 81.9 m.
constexpr double kCarmenNoReturnM = 49.9;
// Every line ends with its time, the host, and the logger's time.
constexpr std::size_t kTailWords = 3;

// Takes the words of a line in turn. After an error it gives zeros.
class WordCursor {
 public:
  explicit WordCursor(std::span<const std::string_view> words) : words_(words) {}

  double Number() {
    if (next_ + kTailWords >= words_.size()) {
      Fail(fmt::format("the line ends too soon, after {} fields", words_.size()));
      return 0;
    }
    const std::optional<double> number = ParseNumber(words_[next_++]);
    if (!number)
      Fail(fmt::format("field {} is {}, not a number", next_, Quoted(words_[next_ - 1])));
    return number.value_or(0);
  }

  Pose2 Pose() { return {Number(), Number(), Number()}; }

  std::vector<float> Counted() {
    const double count = Number();
    if (!(count >= 0 && count + static_cast<double>(next_) <= static_cast<double>(words_.size()))) {
      Fail(fmt::format("field {} counts {} values, but the line has {} fields", next_, count,
                       words_.size()));
      return {};
    }
    std::vector<float> values(static_cast<std::size_t>(count));
    for (float& value : values) value = static_cast<float>(Number());
    return values;
  }

  // `spare` is the most fields that may stand unread before the tail.
  absl::StatusOr<Stamp> Finish(std::size_t spare) {
    RUMBO_RETURN_IF_ERROR(status_);
    const std::size_t tail = words_.size() - kTailWords;
    const std::optional<Stamp> stamp = ParseStamp(words_[tail]);
    if (tail - next_ > spare)
      Fail(fmt::format("the line has {} fields too many", tail - next_ - spare));
    if (!stamp) Fail(fmt::format("field {} is {}, not a time", tail + 1, Quoted(words_[tail])));
    RUMBO_RETURN_IF_ERROR(status_);
    return stamp.value_or(0);
  }

 private:
  void Fail(const std::string& cause) {
    status_.Update(absl::InvalidArgumentError(fmt::format("{}: {}", words_[0], cause)));
  }

  std::span<const std::string_view> words_;
  std::size_t next_ = 1;
  absl::Status status_;
};

// An odd count has a beam at both ends. As in CARMEN's own reader, these start at the right and
// cover half a turn, or with 400 steps 100 degrees.
Scan ReadPlainLaser(WordCursor& words) {
  Scan scan = {
      .angle_min_rad = -kPi / 2, .range_max_m = kCarmenNoReturnM, .ranges_m = words.Counted()};
  const std::size_t steps = std::max<std::size_t>(scan.ranges_m.size() / 2 * 2, 1);
  const double view_rad = steps == 400 ? kPi * 100 / 180 : kPi;
  scan.angle_increment_rad = view_rad / static_cast<double>(steps);
  return scan;
}

Scan ReadRobotLaser(WordCursor& words) {
  Scan scan;
  words.Number();  // The laser's type.
  scan.angle_min_rad = words.Number();
  words.Number();  // The field of view.
  scan.angle_increment_rad = words.Number();
  scan.range_max_m = std::min(words.Number(), kCarmenNoReturnM);
  words.Number();  // The accuracy.
  words.Number();  // The remission mode.
  scan.ranges_m = words.Counted();
  words.Counted();  // The remissions.
  return scan;
}

}  // namespace

absl::StatusOr<std::optional<CarmenLine>> ParseCarmenLine(std::span<const std::string_view> words) {
  if (words.empty()) return std::nullopt;
  const std::string_view kind = words[0];
  WordCursor cursor(words);
  CarmenLine line = {.has_geometry = kind == "ROBOTLASER1" || kind == "ROBOTLASER2"};
  if (line.has_geometry || kind == "FLASER" || kind == "RLASER") {
    line.scan = line.has_geometry ? ReadRobotLaser(cursor) : ReadPlainLaser(cursor);
    line.scan->lidar = kind == "RLASER" || kind == "ROBOTLASER2" ? 1 : 0;
    line.odom_from_laser = cursor.Pose();
  } else if (kind != "ODOM") {
    return std::nullopt;
  }
  line.odom_from_robot = cursor.Pose();
  // Speeds and safety distances follow on some lines.
  RUMBO_ASSIGN_OR_RETURN(line.stamp, cursor.Finish(line.scan && !line.has_geometry ? 0 : 5));
  return line;
}

}  // namespace rumbo::formats
