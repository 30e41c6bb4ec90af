#include "client/formats/text/fields.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "absl/strings/str_format.h"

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

std::string FormatStamp(Stamp stamp) {
  std::string text = absl::StrFormat("%s%d.%09d", stamp < 0 ? "-" : "", std::abs(stamp / kSecond),
                                     std::abs(stamp % kSecond));
  if (text.ends_with("000")) text.resize(text.size() - 3);
  return text;
}

}  // namespace rumbo::formats
