#include "client/cli/terminal.h"

#include <fmt/chrono.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace rumbo::cli {
namespace {

bool IsTerminal() {
  static const bool terminal = isatty(STDERR_FILENO) != 0;
  return terminal;
}

const char* ClearLine() { return IsTerminal() ? "\r\033[K" : ""; }

std::size_t Width(const std::string& utf8) {
  return std::ranges::count_if(utf8, [](unsigned char byte) { return (byte & 0xc0U) != 0x80; });
}

}  // namespace

std::string Printable(const std::string& utf8) {
  std::string text;
  for (std::size_t i = 0; i < utf8.size(); ++i) {
    const auto byte = [&](std::size_t ahead) {
      return i + ahead < utf8.size() ? static_cast<unsigned char>(utf8[i + ahead]) : 0U;
    };
    const std::size_t length = byte(0) == 0xC2 ? 2 : byte(0) == 0xE2 ? 3 : 1;
    const unsigned code = length == 1   ? byte(0)
                          : length == 2 ? byte(1)
                                        : 0x2000 | (byte(1) & 0x3FU) << 6U | (byte(2) & 0x3FU);
    const bool steers = length == 1
                            ? (code < 0x20 && code != '\n') || code == 0x7F
                            : (code >= 0x80 && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
                                  (code >= 0x2066 && code <= 0x2069);
    text += steers ? fmt::format("\\u{:04x}", code) : std::string(1, utf8[i]);
    if (steers) i += length - 1;
  }
  return text;
}

void PrintWarning(const std::string& message) {
  fmt::print(stderr, "{}rumbo: warning: {}\n", ClearLine(), Printable(message));
}

void PrintError(const std::string& message) {
  fmt::print(stderr, "{}rumbo: {}\n", ClearLine(), Printable(message));
}

void PrintTable(Table rows, std::size_t text_columns) {
  std::vector<std::size_t> widths;
  for (auto& row : rows) {
    for (std::string& cell : row) cell = Printable(cell);
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], Width(row[i]));
  }
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - Width(row[i]), ' ');
      line += (i < text_columns ? row[i] + padding : padding + row[i]) + "  ";
    }
    fmt::print("{}\n", line.substr(0, line.find_last_not_of(' ') + 1));
  }
}

std::string UtcText(double unix_s) {
  return fmt::format("{:%Y-%m-%dT%H:%M:%SZ}", fmt::gmtime(static_cast<std::time_t>(unix_s)));
}

ProgressBar::~ProgressBar() { std::fputs(ClearLine(), stderr); }

bool ProgressBar::due() const {
  return IsTerminal() && std::chrono::steady_clock::now() - drawn_ > std::chrono::milliseconds(100);
}

void ProgressBar::Draw(double fraction) {
  if (!due()) return;
  drawn_ = std::chrono::steady_clock::now();
  constexpr std::size_t kWidth = 40;
  fraction = std::clamp(fraction, 0.0, 1.0);
  const std::string filled(static_cast<std::size_t>(fraction * kWidth), '#');
  fmt::print(stderr, "{}{} [{:.<{}}] {:3.0f}%", ClearLine(), label_, filled, kWidth,
             100 * fraction);
}

}  // namespace rumbo::cli
