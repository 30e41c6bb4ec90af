#include "tests/support/expect.h"

#include <thread>

namespace rumbo {

std::ostream& operator<<(std::ostream& out, const Pose2& pose) {
  return out << '(' << pose.x << ", " << pose.y << ", " << pose.yaw << ')';
}

namespace test {

using testing::AssertionResult;

AssertionResult Near(const Pose2& actual, const Pose2& expected, double metres, double radians) {
  return AssertionResult(Distance(actual, expected) <= metres &&
                         std::abs(WrapAngle(actual.yaw - expected.yaw)) <= radians)
         << actual << " against " << expected;
}

AssertionResult Within(double value, double low, double high) {
  return AssertionResult(value >= low && value <= high) << "the value is " << value;
}

AssertionResult Contains(const std::string& text, const std::string& part) {
  return AssertionResult(text.find(part) != std::string::npos) << "the text is: " << text;
}

AssertionResult IsSound(const Estimate& estimate) {
  const auto& [stamp, pose, c, velocity, odom, status, epoch, score, bound_m, bound_rad] = estimate;
  const double sum = pose.x + pose.y + pose.yaw + c.xx + c.yy + c.yawyaw + velocity.x + velocity.y +
                     velocity.yaw + odom.x + odom.y + odom.yaw + score + bound_m + bound_rad;
  if (std::isfinite(sum) && c.IsPositiveDefinite()) return testing::AssertionSuccess();
  return testing::AssertionFailure() << pose << " with " << testing::PrintToString(c.entries());
}

AssertionResult IsOk(const absl::Status& status) { return AssertionResult(status.ok()) << status; }

AssertionResult Fails(const absl::Status& status, const std::string& message_part,
                      absl::StatusCode code) {
  return AssertionResult(status.code() == code &&
                         Contains(std::string(status.message()), message_part))
         << status;
}

bool Eventually(const std::function<bool()>& condition) {
  for (int i = 0; i < 2000; ++i) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return false;
}

}  // namespace test
}  // namespace rumbo
