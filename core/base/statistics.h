#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace rumbo {

// Quantiles are values of the sample, by rank. An empty sample gives zeros.
struct Statistics {
  std::size_t count = 0;
  double mean = 0;
  double rms = 0;
  double min = 0;
  double q1 = 0;
  double median = 0;
  double q3 = 0;
  double p95 = 0;
  double max = 0;
};

inline Statistics Summarize(std::vector<double> values) {
  if (values.empty()) return {};
  std::ranges::sort(values);
  const auto count = static_cast<double>(values.size());
  double sum = 0;
  double squares = 0;
  for (const double value : values) {
    sum += value;
    squares += value * value;
  }
  const auto at = [&](double share) { return values[static_cast<std::size_t>(share * count)]; };
  return {values.size(),  sum / count, std::sqrt(squares / count),
          values.front(), at(0.25),    at(0.5),
          at(0.75),       at(0.95),    values.back()};
}

}  // namespace rumbo
