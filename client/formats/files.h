#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"

namespace rumbo::formats {

// "file: cannot open: No such file or directory", from errno.
absl::Status SystemError(const Path& path, std::string_view action);

absl::StatusOr<std::string> ReadFile(const Path& path, std::size_t max_bytes);
// A token or a PEM file, without the space around it.
absl::StatusOr<std::string> ReadSecret(const Path& path);
// At most `bytes`, and nothing if it is no regular file or cannot be read.
std::string ReadStart(const Path& path, std::size_t bytes);
absl::Status WriteFile(const Path& path, std::string_view bytes);
absl::Status MakeFolder(const Path& path);

struct NamedFile {
  std::string name;  // Of under 100 bytes, for an archive.
  std::string bytes;
};
// A ustar archive, which is the same for the same files.
std::string Tar(const std::vector<NamedFile>& files);

// A file that is written piece by piece. Any failure, such as a full disk, shows in Close.
class OutputFile {
 public:
  static absl::StatusOr<OutputFile> Create(const Path& path);

  void Write(std::string_view bytes);
  // Replaces bytes that have been written.
  void Overwrite(long offset, std::string_view bytes);
  absl::Status Close();

 private:
  OutputFile(Path path, std::FILE* file) : path_(std::move(path)), file_(file, &std::fclose) {}

  Path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  absl::Status status_;
};

}  // namespace rumbo::formats
