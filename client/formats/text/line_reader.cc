#include "client/formats/text/line_reader.h"

#include <zlib.h>

#include <algorithm>
#include <utility>

#include "client/formats/files.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr unsigned kBlockBytes = 1 << 16;

void AppendUtf8(char32_t code, std::string& text) {
  const unsigned extra = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;  // NOLINT
  const unsigned lead = extra == 0 ? 0 : 0xff80U >> extra;
  text.push_back(static_cast<char>(lead | code >> (6 * extra)));
  for (unsigned i = extra; i-- > 0;) {
    text.push_back(static_cast<char>(0x80U | (code >> (6 * i) & 0x3fU)));
  }
}

}  // namespace

LineReader::LineReader(Path path, gzFile_s* file) : path_(std::move(path)), file_(file, &gzclose) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path_, error);
  bytes_total_ = error ? 0 : size;
}

absl::StatusOr<LineReader> LineReader::Open(const Path& path) {
  gzFile file = gzopen(path.c_str(), "rb");
  if (file == nullptr) return SystemError(path, "open");
  return LineReader(path, file);
}

std::uint64_t LineReader::bytes_read() const {
  return static_cast<std::uint64_t>(std::max<z_off_t>(gzoffset(file_.get()), 0));
}

absl::StatusOr<std::optional<std::string_view>> LineReader::Next() {
  while (true) {
    const std::string_view rest = std::string_view(text_).substr(position_);
    const auto ends_line = [](char c) { return c == '\n' || c == '\r' || c == '\0'; };
    const auto length =
        static_cast<std::size_t>(std::ranges::find_if(rest, ends_line) - rest.begin());
    if (length > kMaxLineBytes) {
      return FileError(path_, line_number_ + 1, "the line is longer than the limit of 1 MiB");
    }
    // One more character is needed to tell CR from CRLF.
    if (length + 1 >= rest.size() && !at_end_) {
      RUMBO_RETURN_IF_ERROR(Fill());
      continue;
    }
    if (rest.empty()) return std::nullopt;
    ++line_number_;
    unterminated_ = length == rest.size();
    if (!unterminated_ && rest[length] == '\0') {
      position_ += length;
      RUMBO_RETURN_IF_ERROR(PassNuls());
      continue;
    }
    position_ += std::min(rest.size(), length + (rest.substr(length).starts_with("\r\n") ? 2 : 1));
    return rest.substr(0, length);
  }
}

absl::Status LineReader::PassNuls() {
  if (!warn_of_nuls_) return Error("not a text file: it has NUL bytes");
  if (!std::exchange(warned_of_nuls_, true))
    warn_of_nuls_(Located(path_, line_number_, "NUL bytes, as after a power cut, are skipped"));
  --line_number_;
  while (true) {
    position_ = std::min(text_.find_first_not_of('\0', position_), text_.size());
    if (position_ < text_.size() || at_end_) return absl::OkStatus();
    RUMBO_RETURN_IF_ERROR(Fill());
  }
}

absl::Status LineReader::Fill() {
  text_.erase(0, std::exchange(position_, 0));
  std::string block(kBlockBytes, '\0');
  const int size = gzread(file_.get(), block.data(), kBlockBytes);
  int error = Z_OK;
  gzerror(file_.get(), &error);
  if (error == Z_ERRNO) return SystemError(path_, "read");
  if (size < 0) return FileError(path_, line_number_ + 1, "the gzip data is corrupt");
  truncated_ |= error == Z_BUF_ERROR;
  at_end_ = size == 0;
  block.resize(size);
  if (encoding_ == Encoding::kUndecided) DetectEncoding(block);
  if (encoding_ == Encoding::kUtf8) {
    text_ += block;
  } else {
    AppendUtf16(block);
  }
  return absl::OkStatus();
}

void LineReader::DetectEncoding(std::string& block) {
  // Without a mark, UTF-16 shows in the zero half of its first two characters.
  const auto zero = [&block](std::size_t i) { return block.size() >= 4 && block[i] == '\0'; };
  encoding_ = Encoding::kUtf8;
  if (block.starts_with("\xff\xfe") || (!zero(0) && zero(1) && !zero(2) && zero(3))) {
    encoding_ = Encoding::kUtf16Little;
  } else if (block.starts_with("\xfe\xff") || (zero(0) && !zero(1) && zero(2) && !zero(3))) {
    encoding_ = Encoding::kUtf16Big;
  }
  for (const std::string_view mark : {"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"}) {
    while (block.starts_with(mark)) block.erase(0, mark.size());
  }
}

void LineReader::AppendUtf16(std::string_view block) {
  const std::size_t high = encoding_ == Encoding::kUtf16Big ? 0 : 1;
  for (std::size_t i = 0; i + 1 < block.size(); i += 2) {
    const char32_t unit = static_cast<unsigned char>(block[i + high]) * 256U +
                          static_cast<unsigned char>(block[i + 1 - high]);
    const char32_t first = std::exchange(high_surrogate_, 0);
    if (unit >= 0xd800 && unit < 0xdc00) {
      high_surrogate_ = unit;
    } else if (unit >= 0xdc00 && unit < 0xe000 && first != 0) {
      AppendUtf8(0x10000 + ((first - 0xd800) << 10U) + (unit - 0xdc00), text_);
    } else {
      AppendUtf8(unit, text_);
    }
  }
}

}  // namespace rumbo::formats
