#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/text/line_reader.h"
#include "core/base/stamp.h"

namespace rumbo::formats {

// Streams a table of numbers as people and spreadsheets save it: separated by commas, semicolons
// or tabs, with decimal commas where that is unambiguous, and with titles, comments, blank rows and
// quotes. Columns are found by name, in any order and letter case.
//
// The getters return zero after an error, which `status` then holds.
class CsvReader {
 public:
  // The header is the first row that has all the `required` names.
  static absl::StatusOr<CsvReader> Open(const Path& path,
                                        std::initializer_list<std::string_view> required);

  // For a comma-separated file with no header. Cells past the `names` are ignored.
  static absl::StatusOr<CsvReader> OpenHeadless(const Path& path, std::vector<std::string> names);

  bool Has(std::string_view name) const { return Find(name).has_value(); }
  bool HasAll(std::initializer_list<std::string_view> names) const;

  // Lets the last column hold any number of cells. `before` may name the one before it.
  absl::Status ExpectList(std::string_view name, std::string_view before = {});

  // Warns where one of these optional columns is absent, and another seems to be meant for it.
  void WarnOfMisnamed(std::initializer_list<std::string_view> optional, const Warn& warn) const;

  // False at the end, or after an error.
  bool Next();

  double Number(std::string_view name);
  double Finite(std::string_view name);
  std::optional<double> Optional(std::string_view name);   // Nothing if absent or empty.
  std::optional<std::uint64_t> Id(std::string_view name);  // The same.
  Stamp Time(std::string_view name);
  std::string_view Text(std::string_view name) const;
  std::vector<float> List();  // Empty cells are NaN.

  void Fail(std::string_view cause) { status_.Update(lines_.Error(cause)); }
  const absl::Status& status() const { return status_; }
  const LineReader& lines() const { return lines_; }
  LineReader& lines() { return lines_; }

 private:
  explicit CsvReader(LineReader lines) : lines_(std::move(lines)) {}

  std::optional<std::size_t> Find(std::string_view name) const;
  bool ReadHeader(std::string_view line, std::initializer_list<std::string_view> required);
  void Split(std::string_view line);
  std::string_view WithDecimalPoint(std::string_view cell);
  double Parse(std::string_view name, std::string_view cell);

  LineReader lines_;
  char separator_ = ',';
  char decimal_mark_ = 0;  // The first one seen.
  bool has_list_ = false;
  std::vector<std::string> names_;
  std::vector<std::string_view> cells_;
  std::string scratch_;
  absl::Status status_;
};

}  // namespace rumbo::formats
