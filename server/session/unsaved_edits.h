#pragma once

#include <deque>
#include <utility>
#include <vector>

#include "server/options.h"
#include "server/store/store.h"

namespace rumbo::server {

// What a session writes together with its checkpoints, until one of those has held. While the store
// is down, the oldest go.
class UnsavedEdits {
 public:
  void Add(Store::Edit edit) {
    EraseIf([&edit](const Kept& kept) {
      return kept.edit.key == edit.key && kept.edit.shelf == edit.shelf;
    });
    bytes_ += edit.record.size();
    kept_.push_back({std::move(edit)});
    for (; bytes_ > kMostBytes; kept_.pop_front()) bytes_ -= kept_.front().edit.record.size();
  }

  // Snapshots have rising numbers. `saved` is that of the last one that held.
  std::vector<Store::Edit> ForSnapshot(std::uint64_t number, std::uint64_t saved) {
    EraseIf([saved](const Kept& kept) { return kept.first_snapshot <= saved; });
    std::vector<Store::Edit> edits;
    for (Kept& kept : kept_) {
      kept.first_snapshot = std::min(kept.first_snapshot, number);
      edits.push_back(kept.edit);
    }
    return edits;
  }

 private:
  static constexpr std::size_t kMostBytes = 32 * kMebibyte;

  struct Kept {
    Store::Edit edit;
    std::uint64_t first_snapshot = UINT64_MAX;
  };

  void EraseIf(absl::FunctionRef<bool(const Kept&)> goes) {
    std::erase_if(kept_, goes);
    bytes_ = 0;
    for (const Kept& kept : kept_) bytes_ += kept.edit.record.size();
  }

  std::deque<Kept> kept_;
  std::size_t bytes_ = 0;
};

}  // namespace rumbo::server
