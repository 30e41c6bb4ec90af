#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace rumbo::cli {

// With JSON's escapes for the characters that steer a terminal, or turn text round.
std::string Printable(const std::string& utf8);

// To standard error, clearing any progress bar first.
void PrintWarning(const std::string& message);
void PrintError(const std::string& message);

// The first row is the header. The first `text_columns` are aligned left, and the rest right.
using Table = std::vector<std::vector<std::string>>;
void PrintTable(Table rows, std::size_t text_columns = 1);

// As in 2026-01-31T12:00:00Z.
std::string UtcText(double unix_s);

// Drawn on standard error if that is a terminal, and cleared when destroyed.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label) : label_(std::move(label)) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  // Whether it is time to draw again.
  bool due() const;
  void Draw(double fraction);

 private:
  std::string label_;
  std::chrono::steady_clock::time_point drawn_;
};

}  // namespace rumbo::cli
