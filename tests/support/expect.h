#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <ostream>
#include <string>

#include "absl/status/statusor.h"
#include "core/types/estimate.h"

namespace rumbo {

std::ostream& operator<<(std::ostream& out, const Pose2& pose);

namespace test {

testing::AssertionResult Near(const Pose2& actual, const Pose2& expected, double metres,
                              double radians);
testing::AssertionResult Within(double value, double low, double high);
testing::AssertionResult Contains(const std::string& text, const std::string& part);
// Every number is finite, and the covariance positive definite.
testing::AssertionResult IsSound(const Estimate& estimate);
testing::AssertionResult IsOk(const absl::Status& status);
testing::AssertionResult Fails(const absl::Status& status, const std::string& message_part,
                               absl::StatusCode code = absl::StatusCode::kInvalidArgument);

// Polls for up to 20 s.
bool Eventually(const std::function<bool()>& condition);

// Fails the test, by throwing, if there is no value.
template <typename T>
T Value(absl::StatusOr<T> result) {
  return std::move(result).value();
}

}  // namespace test
}  // namespace rumbo
