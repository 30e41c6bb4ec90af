#pragma once

#include <memory>

namespace rumbo {

struct EstimatorState;

// What a Localizer saves. It is immutable, and cheap to copy. <rumbo/state.h> turns it into bytes.
class LocalizerState {
 public:
  explicit LocalizerState(EstimatorState contents);

  bool operator==(const LocalizerState& other) const;

  // For Rumbo's own use. What it holds may change with any release.
  const EstimatorState& contents() const { return *contents_; }

 private:
  std::shared_ptr<const EstimatorState> contents_;
};

}  // namespace rumbo
