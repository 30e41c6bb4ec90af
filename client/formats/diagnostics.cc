#include "client/formats/diagnostics.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace rumbo::formats {

std::string Located(const Path& path, std::size_t line, std::string_view cause) {
  return absl::StrCat(path.string(), line > 0 ? absl::StrCat(":", line) : "", ": ",
                      std::string(cause));
}

std::string Quoted(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  return absl::StrCat("\"", absl::Utf8SafeCHexEscape(std::string(text.substr(0, kLongest))),
                      text.size() > kLongest ? "...\"" : "\"");
}

}  // namespace rumbo::formats
