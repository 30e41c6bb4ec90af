#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace rumbo::server {

// Bytes that are only added to. They lie in blocks of one size, so that none is ever moved, and the
// memory of one log serves the next.
class ByteLog {
 public:
  std::size_t size() const { return size_; }

  // Adds so many bytes in a row, for the caller to fill.
  char* Extend(std::size_t count) {
    if (blocks_.empty() || blocks_.back().size() + count > blocks_.back().capacity())
      blocks_.emplace_back().reserve(std::max(count, kBlockBytes));
    std::string& block = blocks_.back();
    block.resize(block.size() + count);
    size_ += count;
    return &block[block.size() - count];
  }

  std::string From(std::size_t first) const {
    std::string bytes;
    bytes.reserve(size_ - first);
    for (const std::string& block : blocks_) {
      const std::size_t skipped = std::min(first, block.size());
      bytes.append(block, skipped);
      first -= skipped;
    }
    return bytes;
  }

 private:
  static constexpr std::size_t kBlockBytes = 32 << 10;

  std::vector<std::string> blocks_;
  std::size_t size_ = 0;
};

}  // namespace rumbo::server
