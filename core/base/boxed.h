#pragma once

#include <memory>

namespace rumbo {

// Like std::optional, but with the value on the heap. It is for large parts that are seldom there.
template <typename T>
class Boxed {
 public:
  Boxed() = default;
  Boxed(const Boxed& other) { *this = other; }
  Boxed(Boxed&& other) noexcept = default;
  Boxed& operator=(Boxed&& other) noexcept = default;
  ~Boxed() = default;

  Boxed& operator=(const Boxed& other) {
    if (!other) {
      reset();
    } else if (this != &other) {
      *this = *other;
    }
    return *this;
  }
  Boxed& operator=(const T& value) {
    (value_ ? *value_ : emplace()) = value;
    return *this;
  }

  T& emplace() { return *(value_ = std::make_unique<T>()); }
  void reset() { value_.reset(); }

  bool has_value() const { return value_ != nullptr; }
  explicit operator bool() const { return has_value(); }
  T& operator*() { return *value_; }
  const T& operator*() const { return *value_; }
  T* operator->() { return value_.get(); }
  const T* operator->() const { return value_.get(); }

  bool operator==(const Boxed& other) const {
    return *this && other ? **this == *other : has_value() == other.has_value();
  }

 private:
  std::unique_ptr<T> value_;
};

}  // namespace rumbo
