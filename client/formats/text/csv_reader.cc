#include "client/formats/text/csv_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "client/formats/text/fields.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr std::size_t kMaxTitleLines = 50;

std::string_view Unquote(std::string_view cell) {
  cell = Trim(cell);
  const bool quoted = cell.size() >= 2 && cell.front() == '"' && cell.back() == '"';
  return quoted ? Trim(cell.substr(1, cell.size() - 2)) : cell;
}

// "Angle Min" and "# angle-min" are angle_min.
std::string Normalize(std::string_view cell) {
  if (cell.starts_with('#')) cell = Trim(cell.substr(1));
  std::string name = absl::AsciiStrToLower(std::string(cell));
  std::ranges::replace_if(name, [](char c) { return c == ' ' || c == '-'; }, '_');
  return name;
}

// A spreadsheet's error, such as #N/A or #DIV/0!, is a bad cell and not a comment.
bool IsComment(const std::vector<std::string_view>& cells) {
  const std::string_view first = cells[0];
  const bool error = cells.size() > 1 && first.size() > 1 &&
                     (absl::ascii_isupper(first[1]) || first[1] == '#') &&
                     first.find(' ') == std::string_view::npos;
  return first.starts_with('#') && !error;
}

bool Resembles(std::string_view column, std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kOtherWords = {
      {{"theta", "yaw"},
       {"heading", "yaw"},
       {"angle", "yaw"},
       {"orientation", "yaw"},
       {"psi", "yaw"},
       {"phi", "yaw"},
       {"r", "radius"},
       {"v_y", "vy"},
       {"dt", "time_increment"},
       {"alt", "altitude"}}};
  const std::string_view stem = column.substr(0, column.find_first_of("_(["));
  const bool is_word_for = std::ranges::any_of(kOtherWords, [&](const auto& word) {
    return word.second == name && (word.first == column || word.first == stem);
  });
  return is_word_for || stem == name || column.ends_with(fmt::format("_{}", name)) ||
         (name.size() > 4 && !name.starts_with("gyro") && EditDistance(column, name) <= 2);
}

}  // namespace

absl::StatusOr<CsvReader> CsvReader::Open(const Path& path,
                                          std::initializer_list<std::string_view> required) {
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  CsvReader reader(std::move(lines));
  std::string first_line;
  while (reader.lines_.line_number() < kMaxTitleLines) {
    RUMBO_ASSIGN_OR_RETURN(const auto line, reader.lines_.Next());
    if (!line) break;
    if (first_line.empty()) first_line = *line;
    if (!reader.ReadHeader(*line, required)) continue;
    RUMBO_RETURN_IF_ERROR(reader.status_);
    return reader;
  }
  return FileError(
      path, 1,
      fmt::format("no header with the columns {}; the file {}", fmt::join(required, ","),
                  first_line.empty() ? "is empty" : "starts " + Quoted(first_line)));
}

absl::StatusOr<CsvReader> CsvReader::OpenHeadless(const Path& path,
                                                  std::vector<std::string> names) {
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  CsvReader reader(std::move(lines));
  reader.names_ = std::move(names);
  reader.has_list_ = true;
  return reader;
}

bool CsvReader::ReadHeader(std::string_view line,
                           std::initializer_list<std::string_view> required) {
  for (const char separator : {',', ';', '\t', '|'}) {
    separator_ = separator;
    Split(line);
    names_.clear();
    for (const std::string_view cell : cells_) names_.push_back(Normalize(cell));
    while (!names_.empty() && names_.back().empty()) names_.pop_back();
    if (!HasAll(required)) continue;
    for (const std::string& name : names_) {
      if (!name.empty() && std::ranges::count(names_, name) > 1) {
        Fail(fmt::format("the column {} stands twice", Quoted(name)));
        break;
      }
    }
    return true;
  }
  return false;
}

void CsvReader::Split(std::string_view line) {
  cells_.clear();
  bool in_quotes = false;
  std::size_t first = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i == line.size() || (line[i] == separator_ && !in_quotes)) {
      cells_.push_back(Unquote(line.substr(first, i - first)));
      first = i + 1;
    } else if (line[i] == '"') {
      in_quotes = !in_quotes;
    }
  }
}

std::optional<std::size_t> CsvReader::Find(std::string_view name) const {
  const auto found = std::ranges::find(names_, name);
  if (found == names_.end()) return std::nullopt;
  return found - names_.begin();
}

bool CsvReader::HasAll(std::initializer_list<std::string_view> names) const {
  return std::ranges::all_of(names, [this](std::string_view name) { return Has(name); });
}

absl::Status CsvReader::ExpectList(std::string_view name, std::string_view before) {
  has_list_ = true;
  if (!before.empty() && Find(before) != names_.size() - 2)
    return lines_.Error(fmt::format("{} and {} must be the last two columns", before, name));
  if (names_.back() == name) return absl::OkStatus();
  return lines_.Error(fmt::format("{} must be the last column, as it runs to the row's end", name));
}

void CsvReader::WarnOfMisnamed(std::initializer_list<std::string_view> optional,
                               const Warn& warn) const {
  for (const std::string_view name : optional) {
    const auto meant = std::ranges::find_if(names_, [name](const std::string& column) {
      return column != "latitude" && Resembles(column, name);
    });
    if (!warn || Has(name) || meant == names_.end()) continue;
    warn(Located(
        lines_.path(), lines_.line_number(),
        fmt::format("the column {} is not used; if it is {}, name it so", Quoted(*meant), name)));
  }
}

bool CsvReader::Next() {
  const auto is_empty = [](std::string_view cell) { return cell.empty(); };
  while (status_.ok()) {
    const auto line = lines_.Next();
    status_.Update(line.status());
    if (!line.ok() || !*line) return false;
    Split(**line);
    if (IsComment(cells_) || cells_[0] == "\x1a" || std::ranges::all_of(cells_, is_empty)) {
      continue;
    }
    while (cells_.size() > names_.size() && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() <= names_.size() || has_list_) return true;
    Fail(fmt::format("{} cells, but the header has {}{}", cells_.size(), names_.size(),
                     separator_ == ',' ? "; with decimal commas, separate by semicolons" : ""));
  }
  return false;
}

std::string_view CsvReader::Text(std::string_view name) const {
  const std::optional<std::size_t> column = Find(name);
  return column && *column < cells_.size() ? cells_[*column] : std::string_view();
}

// A file has one decimal mark. If both appear, one groups thousands, and nothing says which.
std::string_view CsvReader::WithDecimalPoint(std::string_view cell) {
  const auto* mark = std::ranges::find_if(cell, [](char c) { return c == '.' || c == ','; });
  if (mark == cell.end()) return cell;
  if (decimal_mark_ == 0) decimal_mark_ = *mark;
  if (*mark != decimal_mark_ || (*mark == ',' && separator_ == ',')) {
    Fail(fmt::format("{} is ambiguous: use one decimal mark, and no thousands separator",
                     Quoted(cell)));
  }
  if (*mark == '.') return cell;
  scratch_ = cell;
  scratch_[mark - cell.begin()] = '.';
  return scratch_;
}

double CsvReader::Parse(std::string_view name, std::string_view cell) {
  const std::optional<double> number = ParseNumber(WithDecimalPoint(cell));
  if (!number) {
    Fail(cell.empty() ? fmt::format("{} is missing", name)
                      : fmt::format("{} is {}, which is not a number", name, Quoted(cell)));
  }
  return number.value_or(0);
}

double CsvReader::Number(std::string_view name) { return Parse(name, Text(name)); }

double CsvReader::Finite(std::string_view name) {
  const double number = Number(name);
  if (!std::isfinite(number)) Fail(fmt::format("{} is not finite", name));
  return number;
}

std::optional<double> CsvReader::Optional(std::string_view name) {
  if (Text(name).empty()) return std::nullopt;
  return Number(name);
}

std::optional<std::uint64_t> CsvReader::Id(std::string_view name) {
  std::string_view text = Text(name);
  if (text.empty()) return std::nullopt;
  if (text.ends_with(".0") || text.ends_with(",0")) text.remove_suffix(2);  // As pandas writes it.
  std::uint64_t id = 0;
  if (!absl::SimpleAtoi(absl::string_view(text.data(), text.size()), &id)) {
    Fail(fmt::format("{} is {}, which is not a whole number from 0 up", name, Quoted(Text(name))));
  }
  return id;
}

Stamp CsvReader::Time(std::string_view name) {
  const std::optional<Stamp> stamp = ParseAnyStamp(WithDecimalPoint(Text(name)));
  if (!stamp) {
    Fail(
        fmt::format("{} is {}, which is not a time in seconds up to 9e9, a date such as "
                    "2024-05-01T12:00:00.5Z, or epoch milli-, micro- or nanoseconds",
                    name, Quoted(Text(name))));
  }
  return stamp.value_or(0);
}

std::vector<float> CsvReader::List() {
  std::vector<float> values;
  values.reserve(cells_.size());
  for (std::size_t i = names_.size() - 1; i < cells_.size(); ++i) {
    values.push_back(cells_[i].empty() ? std::numeric_limits<float>::quiet_NaN()
                                       : static_cast<float>(Parse(names_.back(), cells_[i])));
  }
  return values;
}

}  // namespace rumbo::formats
