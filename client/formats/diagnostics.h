#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace rumbo::formats {

using Path = std::filesystem::path;

// Takes what is odd about a file that can still be read.
using Warn = std::function<void(const std::string&)>;

// "file:line: cause". Line zero is left out.
std::string Located(const Path& path, std::size_t line, std::string_view cause);

inline absl::Status FileError(const Path& path, std::size_t line, std::string_view cause) {
  return absl::InvalidArgumentError(Located(path, line, cause));
}

// A piece of a file in quotes, shortened and safe to print.
std::string Quoted(std::string_view text);

}  // namespace rumbo::formats
