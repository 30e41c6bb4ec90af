#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace rumbo::stored {

// The encoding of version 1 of the filter's state, which is frozen.
//
// Writes or reads values in turn, so that one list of a struct's fields serves both ways. Numbers
// are little-endian, at their own width. A vector starts with its size in 32 bits, and an optional
// or a variant with a byte for which it is. Any other type needs a `Fields(Archive&, T&)`.
class Archive {
 public:
  explicit Archive(std::string& output) : output_(&output) {}
  explicit Archive(std::string_view input) : input_(input) {}

  bool reading() const { return output_ == nullptr; }
  // Whether all the input was read, and was sound. After a failure nothing more is read.
  bool complete() const { return ok_ && input_.empty(); }
  void Require(bool condition) { ok_ &= condition; }

  // A write leaves the values as they are.
  template <typename... T>
  void operator()(T&... values) {
    (Take(values), ...);
  }

  template <typename T>
  void Each(std::span<T> values) {
    if constexpr (std::is_arithmetic_v<T>) {
      Bytes(values.data(), values.size_bytes());
    } else {
      for (T& value : values) Take(value);
    }
  }

 private:
  void Bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (!reading()) {
      output_->append(static_cast<const char*>(data), size);
      return;
    }
    Require(size <= input_.size());
    if (!ok_) return;
    std::memcpy(data, input_.data(), size);
    input_.remove_prefix(size);
  }

  std::size_t Choice(std::size_t index, std::size_t count) {
    auto byte = static_cast<std::uint8_t>(index);
    Take(byte);
    Require(byte < count);
    return ok_ ? byte : 0;
  }

  template <typename T>
  void Take(T& value) {
    if constexpr (std::is_same_v<T, bool>) {
      value = Choice(value ? 1 : 0, 2) == 1;
    } else if constexpr (std::is_arithmetic_v<T>) {
      Bytes(&value, sizeof(value));
    } else if constexpr (!std::is_empty_v<T>) {
      Fields(*this, value);
    }
  }

  template <typename T, std::size_t kSize>
  void Take(std::array<T, kSize>& values) {
    Each(std::span<T>(values));
  }

  template <typename T>
  void Take(std::vector<T>& values) {
    auto size = static_cast<std::uint32_t>(values.size());
    Take(size);
    // No element takes under 4 bytes, so a size that lies cannot claim much memory.
    if (reading()) Require(size <= input_.size() / 4);
    if (reading() && ok_) values.resize(size);
    Each(std::span(values));
  }

  template <typename T>
  void Take(std::optional<T>& value) {
    if (Choice(value ? 1 : 0, 2) == 0) return;
    if (reading()) value = T();
    Take(*value);
  }

  template <typename... T>
  void Take(std::variant<T...>& value) {
    const std::size_t chosen = Choice(value.index(), sizeof...(T));
    std::size_t index = 0;
    ((reading() && index++ == chosen ? void(value = T()) : void()), ...);
    std::visit([this](auto& alternative) { this->Take(alternative); }, value);
  }

  std::string* output_ = nullptr;
  std::string_view input_;
  bool ok_ = true;
};

}  // namespace rumbo::stored
