#pragma once

#include <google/protobuf/repeated_field.h>

#include <algorithm>
#include <array>
#include <complex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace rumbo::stored {

// Copies between a struct and its message, so that one list of their fields serves both ways. Each
// pair of them has a `Bind(Binder&, Message&, Struct&)`. A write leaves the struct as it is.
struct Binder {
  void Require(bool condition) { ok &= condition; }

  bool reading;
  bool ok = true;  // Whether all that was read is sound.
};

inline void Bind(Binder& io, std::string& text, std::string& value) {
  io.reading ? void(value = text) : void(text = value);
}

// For an array or a matrix of numbers.
template <typename Number, typename Fixed>
void Bind(Binder& io, google::protobuf::RepeatedField<Number>& numbers, Fixed& values) {
  if (!io.reading) {
    numbers.Add(values.data(), values.data() + values.size());
  } else if (!numbers.empty()) {
    io.Require(std::cmp_equal(numbers.size(), values.size()));
    if (io.ok) std::ranges::copy(numbers, values.data());
  }
}

inline void Bind(Binder& io, google::protobuf::RepeatedField<double>& numbers,
                 std::vector<double>& values) {
  io.reading ? values.assign(numbers.begin(), numbers.end())
             : numbers.Add(values.begin(), values.end());
}

inline void Bind(Binder& io, google::protobuf::RepeatedField<double>& numbers,
                 std::complex<double>& value) {
  std::array parts = {value.real(), value.imag()};
  Bind(io, numbers, parts);
  if (io.reading) value = {parts[0], parts[1]};
}

template <typename Message, typename T, typename Allocator>
void Bind(Binder& io, google::protobuf::RepeatedPtrField<Message>& messages,
          std::vector<T, Allocator>& values) {
  if (io.reading) values.resize(messages.size());
  for (int i = 0; T& value : values) Bind(io, io.reading ? messages[i++] : *messages.Add(), value);
}

template <typename Message, typename T, std::size_t kSize>
void Bind(Binder& io, google::protobuf::RepeatedPtrField<Message>& messages,
          std::array<T, kSize>& values) {
  // Those at the end that are at their defaults are left out.
  int count = io.reading ? std::min<int>(messages.size(), kSize) : kSize;
  while (!io.reading && count > 0 && values[count - 1] == T()) --count;
  for (int i = 0; i < count; ++i) Bind(io, io.reading ? messages[i] : *messages.Add(), values[i]);
}

}  // namespace rumbo::stored

// For the body of a Bind whose parameters are `io`, `m` and `v`, and a field of both `m` and `v`.
// An optional number that is missing keeps its default.
#define RUMBO_NUMBER_AT(name, value)                    \
  [&](auto& message) {                                  \
    if (!io.reading) return message.set_##name(value);  \
    if constexpr (requires { message.has_##name(); }) { \
      if (!message.has_##name()) return;                \
    }                                                   \
    (value) = message.name();                           \
  }(m)
#define RUMBO_NUMBER(name) RUMBO_NUMBER_AT(name, v.name)
#define RUMBO_ENUM(name)                                               \
  (io.reading ? void(v.name = static_cast<decltype(v.name)>(m.name())) \
              : m.set_##name(static_cast<std::uint32_t>(v.name)))
#define RUMBO_LIST(name) Bind(io, *m.mutable_##name(), v.name)
#define RUMBO_PART(name) (!io.reading || m.has_##name() ? RUMBO_LIST(name) : void())
#define RUMBO_OPTIONAL_NUMBER(name)                                 \
  (io.reading ? (m.has_##name() ? void(v.name = m.name()) : void()) \
              : (v.name ? m.set_##name(*v.name) : void()))
#define RUMBO_OPTIONAL_PART(name)                                    \
  ((io.reading && m.has_##name() ? void(v.name.emplace()) : void()), \
   (v.name ? Bind(io, *m.mutable_##name(), *v.name) : void()))
