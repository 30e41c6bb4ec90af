#pragma once

#include <fmt/core.h>

#include <map>
#include <optional>
#include <string>

#include "client/cli/terminal.h"
#include "core/types/notice.h"

namespace rumbo::cli {

// The readings that a command without a server had to leave out, by cause.
class DropCounts {
 public:
  // Returns whether the reading was dropped.
  bool Count(const std::optional<Notice>& notice) {
    if (!notice || !notice->dropped()) return false;
    ++counts_[std::string(notice->detail)];
    return true;
  }

  void Warn(const std::string& log) const {
    for (const auto& [cause, count] : counts_)
      PrintWarning(fmt::format("{}: {} dropped: {}", log, count, cause));
  }

 private:
  std::map<std::string, std::size_t> counts_;
};

}  // namespace rumbo::cli
