#pragma once

#include <algorithm>
#include <functional>

#include "tests/server/served.h"

namespace rumbo::test {

// Inputs that break other localizers, each sent through the SDK to a real server.
class Hazard : public Served {
 protected:
  static constexpr Stamp kMidway = 8 * kSecond;  // The robot is at full speed then.

  Hazard() {
    scenario = ShortDrive(14);
    Prepare();
  }

  // Records `scenario` anew, and puts its map on the server.
  void Prepare() {
    recording = Record(scenario);
    Value(fleet().PutMap("site", scenario.MakeMap()));
    config = Config();
  }

  template <typename Data>
  void Each(const std::function<void(Data&, Stamp)>& change) {
    for (Reading& reading : recording.readings) {
      if (auto* data = std::get_if<Data>(&reading.data)) change(*data, reading.stamp);
    }
  }

  std::vector<Reading>::iterator At(Stamp stamp) {
    return std::ranges::find_if(recording.readings,
                                [stamp](const Reading& reading) { return reading.stamp >= stamp; });
  }

  // Sends the recording, and keeps what comes back.
  void Send() {
    const Listener robot(endpoint(), config, {.flush_on_scan = false, .wait_for_room = kLongWait});
    ASSERT_TRUE(IsOk(robot.Play(recording.readings)));
    estimates = robot.estimates();
    notices = robot.notices();
  }

  Evaluation Errors(Stamp from = 2 * kSecond) const {
    return Evaluate(Compare(estimates, recording, from));
  }

  // Sends the recording, and checks that the pose stays right and held to the map.
  testing::AssertionResult Tracks(double worst_m = 0.05) {
    Send();
    const Evaluation result = Errors();
    return testing::AssertionResult(result.position_m.max <= worst_m && result.tracking > 0.99)
           << "worst " << result.position_m.max << " m, tracking " << result.tracking.value_or(0);
  }

  // How many readings drew a notice of this reason whose detail has the text.
  int Noticed(NoticeReason reason, const std::string& text = "") const {
    int count = 0;
    for (const ReadingNotice& notice : notices) {
      if (notice.reason == reason && Contains(notice.detail, text))
        count += static_cast<int>(notice.count);
    }
    return count;
  }

  // The largest step of the odom-frame pose from one estimate to the next.
  double LargestOdomStep() const {
    double largest = 0;
    for (std::size_t i = 1; i < estimates.size(); ++i) {
      const Pose2 step = Between(estimates[i - 1].odom_from_robot, estimates[i].odom_from_robot);
      largest = std::max(largest, Norm(step.x, step.y) + std::abs(step.yaw));
    }
    return largest;
  }

  Recording recording;
  SessionConfig config;
  std::vector<Estimate> estimates;
  std::vector<ReadingNotice> notices;
};

}  // namespace rumbo::test
