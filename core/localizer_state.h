#pragma once

#include <memory>

namespace rumbo {

struct FilterState;

// What a Localizer saves. It is immutable, and cheap to copy. <rumbo/state.h> turns it into bytes.
class LocalizerState {
 public:
  explicit LocalizerState(FilterState contents);

  bool operator==(const LocalizerState& other) const;

  // For Rumbo's own use. What it holds may change with any release.
  const FilterState& contents() const { return *contents_; }

 private:
  std::shared_ptr<const FilterState> contents_;
};

}  // namespace rumbo
