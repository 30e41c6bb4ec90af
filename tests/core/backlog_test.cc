// Sensors whose readings are held up, and then all come at once, as over a stalled radio link.

#include <algorithm>

#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

constexpr Stamp kStall = 8 * kSecond;

auto At(std::vector<Reading>& readings, Stamp stamp) {
  return std::ranges::find_if(readings, [stamp](const Reading& it) { return it.stamp >= stamp; });
}

class Backlog : public testing::Test {
 protected:
  struct Outcome {
    int clock_steps = 0;
    int too_late = 0;
    double worst_error_m = 0;
    double worst_tracking_error_m = 0;
    Estimate last;
  };

  Outcome Drive(const std::vector<Reading>& readings) const {
    Localizer localizer = OnMap(scenario);
    Outcome outcome;
    for (const Reading& reading : readings) {
      if (const std::optional<Notice> notice = localizer.Add(reading)) {
        outcome.clock_steps += notice->reason == NoticeReason::kClockJumped ? 1 : 0;
        outcome.too_late += notice->reason == NoticeReason::kTooLate ? 1 : 0;
      }
      outcome.last = localizer.estimate();
      const double error_m =
          Distance(outcome.last.map_from_robot, recording.TruthAt(outcome.last.stamp));
      outcome.worst_error_m = std::max(outcome.worst_error_m, error_m);
      if (outcome.last.status == TrackingStatus::kTracking)
        outcome.worst_tracking_error_m = std::max(outcome.worst_tracking_error_m, error_m);
    }
    return outcome;
  }

  // Holds up the readings of these kinds for a span of time, while the others go on.
  void ExpectToBeLikeSilence(const std::vector<ReadingKind>& kinds, Stamp from, Stamp to) const {
    std::vector<Reading> readings = recording.readings;
    const auto backlog = std::ranges::stable_partition(
        At(readings, from), At(readings, to),
        [&kinds](const Reading& it) { return std::ranges::count(kinds, it.kind()) == 0; });
    const Outcome outcome = Drive(readings);
    EXPECT_EQ(outcome.clock_steps, 0);
    EXPECT_GT(outcome.too_late, 10);
    EXPECT_EQ(outcome.last.status, TrackingStatus::kTracking);
    EXPECT_LT(outcome.worst_tracking_error_m, 0.1);

    // The backlog's last half second is in time and is used, so the two drives differ a little.
    readings.erase(backlog.begin(), backlog.end());
    EXPECT_LT(outcome.worst_error_m, Drive(readings).worst_error_m + 0.2);
  }

  const sim::Scenario scenario = ShortDrive(25);
  const Recording recording = Record(scenario);
};

TEST_F(Backlog, OfAnySensorsIsDroppedAndIsNoStepOfTheClock) {
  using enum ReadingKind;
  for (const std::vector<ReadingKind>& kinds :
       {std::vector{kEncoders}, {kImu}, {kScan}, {kEncoders, kImu}, {kScan, kImu}}) {
    for (const Stamp held : {2 * kSecond, 5 * kSecond, 12 * kSecond}) {
      SCOPED_TRACE(testing::PrintToString(kinds) + " for " + std::to_string(held));
      ExpectToBeLikeSilence(kinds, kStall, kStall + held);
    }
  }
}

TEST_F(Backlog, MayBeTheFirstThatASensorSends) {
  ExpectToBeLikeSilence({ReadingKind::kEncoders}, 0, kStall);
}

TEST_F(Backlog, MayFollowTheVeryFirstReading) {
  std::vector<Reading> readings = recording.readings;
  const auto stall = At(readings, 2 * kSecond);
  const Reading first =
      *std::ranges::find(stall, readings.end(), ReadingKind::kScan, &Reading::kind);
  std::erase_if(readings, [&first](const Reading& reading) {
    return reading.kind() == ReadingKind::kScan && reading.stamp <= first.stamp;
  });
  readings.insert(readings.begin(), first);
  const Outcome outcome = Drive(readings);
  EXPECT_EQ(outcome.clock_steps, 0);
  EXPECT_GT(outcome.too_late, 10);
  EXPECT_EQ(outcome.last.status, TrackingStatus::kTracking);
}

TEST_F(Backlog, HidesNoStepOfTheClockThatComesDuringTheStall) {
  std::vector<Reading> readings = recording.readings;
  std::erase_if(readings, [](const Reading& reading) {
    return reading.kind() == ReadingKind::kEncoders && reading.stamp > kStall &&
           reading.stamp < kStall + 5 * kSecond;
  });
  for (Reading& reading : readings)
    reading.stamp -= reading.stamp >= kStall + 5 * kSecond ? 3 * kSecond : 0;
  const Outcome outcome = Drive(readings);
  EXPECT_EQ(outcome.clock_steps, 1);
  EXPECT_TRUE(Near(outcome.last.map_from_robot, recording.truth.back().pose, 0.03, 0.01));
}

TEST_F(Backlog, IsNotWhatFollowsAStrayStampOfASensorThatSendsNoMore) {
  std::vector<Reading> readings = recording.readings;
  readings.insert(At(readings, kStall), {kStall + 9 * kSecond, Sightings{}});
  const Outcome outcome = Drive(readings);
  EXPECT_EQ(outcome.clock_steps, 1);
  EXPECT_LT(outcome.too_late, 100);  // Those of the late window, not those of 9 s.
  EXPECT_EQ(outcome.last.status, TrackingStatus::kTracking);
}

}  // namespace
}  // namespace rumbo::test
