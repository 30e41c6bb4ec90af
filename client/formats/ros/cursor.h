#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace rumbo::formats::ros {

// Takes numbers and strings from some bytes in turn. Past their end it gives zeros, and is not
// `ok`.
class Cursor {
 public:
  // Numbers start at multiples of their size, up to `alignment`.
  explicit Cursor(std::string_view bytes, std::size_t alignment = 1, bool big_endian = false)
      : bytes_(bytes), alignment_(alignment), big_endian_(big_endian) {}

  bool ok() const { return ok_; }
  bool is_big_endian() const { return big_endian_; }
  std::size_t left() const { return bytes_.size() - position_; }

  std::string_view Take(std::size_t size) {
    ok_ &= size <= left();
    if (!ok_) return {};
    position_ += size;
    return bytes_.substr(position_ - size, size);
  }

  template <typename T>
  T Number() {
    const std::size_t step = std::min(sizeof(T), alignment_);
    Take((step - position_ % step) % step);
    std::array<char, sizeof(T)> raw = {};
    std::ranges::copy(Take(sizeof(T)), raw.begin());
    if (big_endian_) std::ranges::reverse(raw);
    return std::bit_cast<T>(raw);
  }

  // The length of a list whose elements take at least `element_bytes` each. Zero if they cannot
  // fit.
  std::size_t Count(std::size_t element_bytes) {
    const std::size_t count = Number<std::uint32_t>();
    ok_ &= count <= left() / element_bytes;
    return ok_ ? count : 0;
  }

  std::string_view String() { return Take(Count(1)); }

 private:
  std::string_view bytes_;
  std::size_t alignment_;
  bool big_endian_;
  std::size_t position_ = 0;
  bool ok_ = true;
};

}  // namespace rumbo::formats::ros
