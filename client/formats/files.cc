#include "client/formats/files.h"

#include <fmt/core.h>

#include <array>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {

absl::Status SystemError(const Path& path, std::string_view action) {
  const std::string cause = std::generic_category().message(errno);
  return FileError(path, 0, absl::StrCat("cannot ", std::string(action), ": ", cause));
}

absl::StatusOr<std::string> ReadFile(const Path& path, std::size_t max_bytes) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             &std::fclose);
  if (!file) return SystemError(path, "open");
  std::string bytes;
  std::array<char, 1 << 16> block;
  while (const std::size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), size);
    if (bytes.size() > max_bytes) {
      return FileError(path, 0, absl::StrCat("larger than the limit of ", max_bytes, " bytes"));
    }
  }
  if (std::ferror(file.get()) != 0) return SystemError(path, "read");
  return bytes;
}

absl::StatusOr<std::string> ReadSecret(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const std::string text, ReadFile(path, 1 << 20));
  // Notepad puts a byte-order mark first.
  return std::string(absl::StripAsciiWhitespace(absl::StripPrefix(text, "\xEF\xBB\xBF")));
}

std::string ReadStart(const Path& path, std::size_t bytes) {
  std::error_code missing;
  if (!is_regular_file(path, missing)) return "";
  std::string start(bytes, '\0');
  start.resize(
      std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start)).gcount());
  return start;
}

absl::Status WriteFile(const Path& path, std::string_view bytes) {
  RUMBO_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write(bytes);
  return file.Close();
}

std::string Tar(const std::vector<NamedFile>& files) {
  constexpr std::size_t kBlock = 512;
  std::string archive;
  for (const auto& [name, bytes] : files) {
    std::string header(kBlock, '\0');
    const auto put = [&header](std::size_t at, const std::string& text) {
      header.replace(at, text.size(), text);
    };
    put(0, name);
    put(100, "0000644");
    put(108, "0000000");
    put(116, "0000000");
    put(124, fmt::format("{:011o}", bytes.size()));
    put(136, "00000000000");
    put(148, "        0");  // The checksum counts as spaces. The zero is the type.
    put(257, "ustar");
    put(263, "00");
    unsigned sum = 0;
    for (const unsigned char byte : header) sum += byte;
    put(148, fmt::format("{:06o}", sum) + '\0');
    archive += header + bytes;
    archive.append(-archive.size() % kBlock, '\0');
  }
  return archive.append(2 * kBlock, '\0');
}

absl::Status MakeFolder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  return error ? FileError(path, 0, "cannot create the folder: " + error.message())
               : absl::OkStatus();
}

absl::StatusOr<OutputFile> OutputFile::Create(const Path& path) {
  std::FILE* file = std::fopen(path.c_str(), "wb");
  if (file == nullptr) return SystemError(path, "write");
  return OutputFile(path, file);
}

void OutputFile::Write(std::string_view bytes) {
  if (status_.ok() && std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) {
    status_ = SystemError(path_, "write");
  }
}

void OutputFile::Overwrite(long offset, std::string_view bytes) {
  const auto seek = [this](long to, int from) {
    if (std::fseek(file_.get(), to, from) != 0) status_.Update(SystemError(path_, "write"));
  };
  seek(offset, SEEK_SET);
  Write(bytes);
  seek(0, SEEK_END);
}

absl::Status OutputFile::Close() {
  if (file_ && std::fclose(file_.release()) != 0) status_.Update(SystemError(path_, "write"));
  return status_;
}

}  // namespace rumbo::formats
