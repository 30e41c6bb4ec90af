#pragma once

#include <cstdlib>
#include <optional>
#include <string>

namespace rumbo::test {

// A number from the environment, which makes a test run at the size that docs/benchmarks.md gives.
inline std::optional<int> AskedSize(const char* variable) {
  const char* asked = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
  return asked == nullptr ? std::nullopt : std::optional(std::stoi(asked));
}

inline std::string Repeated(const std::string& bytes, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += bytes;
  return all;
}

}  // namespace rumbo::test
