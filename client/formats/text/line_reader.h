#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"

struct gzFile_s;  // NOLINT(readability-identifier-naming): zlib's.

namespace rumbo::formats {

// The one place where text comes in. Streams the lines of a file that may be gzipped, in UTF-8 or
// UTF-16, with or without a byte-order mark, and with any line ending.
class LineReader {
 public:
  static constexpr std::size_t kMaxLineBytes = 1 << 20;

  static absl::StatusOr<LineReader> Open(const Path& path);

  // Nothing at the end of the file. The line is valid until the next call.
  absl::StatusOr<std::optional<std::string_view>> Next();

  // A power cut leaves NUL bytes in a log. From now on, they and the line that they broke off are
  // skipped with a warning, where otherwise they are an error.
  void SkipNuls(Warn warn) { warn_of_nuls_ = std::move(warn); }

  const Path& path() const { return path_; }
  std::size_t line_number() const { return line_number_; }
  absl::Status Error(std::string_view cause) const { return FileError(path_, line_number_, cause); }

  // Whether the last line had no line ending, and whether the compression stopped short.
  bool unterminated() const { return unterminated_; }
  bool truncated() const { return truncated_; }

  // Of the file as it is on disk.
  std::uint64_t bytes_read() const;
  std::uint64_t bytes_total() const { return bytes_total_; }

 private:
  enum class Encoding { kUndecided, kUtf8, kUtf16Little, kUtf16Big };

  LineReader(Path path, gzFile_s* file);
  absl::Status Fill();
  absl::Status PassNuls();
  void DetectEncoding(std::string& block);
  void AppendUtf16(std::string_view block);

  Path path_;
  Warn warn_of_nuls_;
  bool warned_of_nuls_ = false;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
  std::uint64_t bytes_total_ = 0;
  Encoding encoding_ = Encoding::kUndecided;
  char32_t high_surrogate_ = 0;
  std::string text_;
  std::size_t position_ = 0;
  std::size_t line_number_ = 0;
  bool at_end_ = false;
  bool unterminated_ = false;
  bool truncated_ = false;
};

}  // namespace rumbo::formats
