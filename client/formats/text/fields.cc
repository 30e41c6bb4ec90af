#include "client/formats/text/fields.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"

namespace rumbo::formats {
namespace {

template <typename Number>
std::optional<Number> Parse(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Number value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || stop != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace

std::string_view Trim(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    if (text.empty() || (text.front() > ' ' && text.back() > ' ')) break;
    for (const std::string_view space : {" ", "\t", "\xc2\xa0"}) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

void SplitWords(std::string_view line, std::vector<std::string_view>& words) {
  const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
  words.clear();
  for (const auto* next = line.begin(); next != line.end();) {
    const auto* first = std::find_if_not(next, line.end(), is_space);
    next = std::find_if(first, line.end(), is_space);
    if (first != next) words.emplace_back(first, next);
  }
}

std::optional<double> ParseNumber(std::string_view text) { return Parse<double>(text); }

std::optional<Stamp> ParseStamp(std::string_view text) {
  const std::optional<long double> seconds = Parse<long double>(text);
  if (!seconds || !(std::abs(*seconds) <= 9e9L)) return std::nullopt;
  return std::llround(*seconds * 1e9L);
}

std::optional<Stamp> ParseAnyStamp(std::string_view text) {
  if (const std::optional<long double> number = Parse<long double>(text)) {
    for (const long double per_second : {1e3L, 1e6L, 1e9L}) {
      if (*number >= 1e9L * per_second && *number < 4.1e9L * per_second)
        return std::llround(*number * (1e9L / per_second));
    }
    return ParseStamp(text);
  }
  for (const char* format : {"%Y-%m-%d%ET%H:%M:%E*S%Ez", "%Y-%m-%d%ET%H:%M:%E*S",
                             "%Y-%m-%d %H:%M:%E*S %Ez", "%Y-%m-%d %H:%M:%E*S"}) {
    absl::Time time;
    if (absl::ParseTime(format, std::string(text), &time, nullptr) && time > absl::UnixEpoch() &&
        time <= absl::FromUnixSeconds(9'000'000'000))
      return absl::ToUnixNanos(time);
  }
  return std::nullopt;
}

std::size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, replace}));
    }
  }
  return row.back();
}

std::string FormatStamp(Stamp stamp) {
  std::string text = absl::StrFormat("%s%d.%09d", stamp < 0 ? "-" : "", std::abs(stamp / kSecond),
                                     std::abs(stamp % kSecond));
  if (text.ends_with("000")) text.resize(text.size() - 3);
  return text;
}

std::string TextCell(const std::string& text) {
  std::string cell = text.find_first_of("=+-@") == 0 ? "\"'" : "\"";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

}  // namespace rumbo::formats
