// A running filter gets another map, a new search, or one more lidar.

#include "core/map/prepared_map.h"
#include "tests/support/expect.h"
#include "tests/support/lift.h"

namespace rumbo::test {
namespace {

constexpr Stamp kEnd = 99 * kSecond;

class Changes : public testing::Test, protected LiftRide {
 protected:
  // The change starts an epoch, and keeps the odom pose and the calibration.
  template <typename Change>
  void ExpectJump(const Change& change, TrackingStatus status) {
    const Estimate before = localizer.estimate();
    const Uncertain scale = localizer.calibration().forward_scale_error;
    change();
    EXPECT_EQ(localizer.estimate().status, status);
    EXPECT_EQ(localizer.estimate().epoch, before.epoch + 1);
    EXPECT_TRUE(Near(localizer.estimate().odom_from_robot, before.odom_from_robot, 1e-9, 1e-9));
    EXPECT_EQ(localizer.calibration().forward_scale_error.value, scale.value);
    EXPECT_EQ(localizer.calibration().forward_scale_error.sigma, scale.sigma);
  }

  void ExpectTracksUpstairs() {
    const std::vector<Estimate> estimates = Play(localizer, Part(kArrival, kEnd));
    for (const Estimate& estimate : estimates) {
      if (estimate.status != TrackingStatus::kTracking) continue;
      ASSERT_TRUE(Near(estimate.map_from_robot, UpperTruthAt(estimate.stamp), 0.1, 0.05));
    }
    EXPECT_EQ(estimates.back().status, TrackingStatus::kTracking);
  }

  Localizer localizer = OnMap(scenario);
  std::shared_ptr<const PreparedMap> upstairs = std::make_shared<const PreparedMap>(upper);
};

TEST_F(Changes, ARobotLeavesALiftAtAGivenPose) {
  Play(localizer, Part(0, kArrival - 100 * kMillisecond));
  ExpectJump([this] { localizer.ChangeMap(upstairs, PoseReset{arrival}); },
             TrackingStatus::kDeadReckoning);
  ExpectTracksUpstairs();
}

TEST_F(Changes, WithNoPoseTheNewMapIsSearched) {
  Play(localizer, Part(0, kArrival - 100 * kMillisecond));
  ExpectJump([this] { localizer.ChangeMap(upstairs, std::nullopt); }, TrackingStatus::kSearching);
  EXPECT_FALSE(localizer.known_pose());
  ExpectTracksUpstairs();
}

// The warehouse is nearly symmetric, and a search near the old coordinates finds its other half.
TEST(NewVersion, InAnUnknownFrameALookAlikeAtTheOldCoordinatesDoesNotWin) {
  const sim::Scenario scenario = ShortDrive(60);
  const Recording drive = Record(scenario);
  constexpr Pose2 kFrame = {3, 2, 0.7};
  const auto moved = std::make_shared<const PreparedMap>(RedrawnMap(scenario, kFrame));
  for (Stamp when = 5 * kSecond; when < 10 * kSecond; when += kSecond / 2) {
    Localizer localizer = OnMap(scenario);
    const auto rest = std::ranges::find_if(
        drive.readings, [when](const Reading& reading) { return reading.stamp >= when; });
    Play(localizer, {drive.readings.begin(), rest});
    localizer.UpdateMap(moved, std::nullopt);
    for (const Estimate& estimate : Play(localizer, {rest, drive.readings.end()})) {
      if (!HasPose(estimate.status)) continue;
      ASSERT_TRUE(Near(estimate.map_from_robot, kFrame * drive.TruthAt(estimate.stamp), 0.3, 0.1));
    }
    EXPECT_EQ(localizer.estimate().status, TrackingStatus::kTracking);
  }
}

TEST_F(Changes, WithNoMapTheOldPoseGoesOn) {
  Play(localizer, Part(0, 8 * kSecond));
  ExpectJump([this] { localizer.ChangeMap(nullptr, std::nullopt); },
             TrackingStatus::kDeadReckoning);
  const Estimate last = Play(localizer, Part(8 * kSecond, 12 * kSecond)).back();
  EXPECT_TRUE(Near(last.map_from_robot, recording.TruthAt(last.stamp), 0.05, 0.02));
}

TEST_F(Changes, ANewSearchFindsTheRobotAgain) {
  Play(localizer, Part(0, 4 * kSecond));
  ExpectJump([this] { localizer.SearchAgain(); }, TrackingStatus::kSearching);
  const Estimate last = Play(localizer, Part(4 * kSecond, 12 * kSecond)).back();
  EXPECT_EQ(last.status, TrackingStatus::kTracking);
  EXPECT_TRUE(Near(last.map_from_robot, recording.TruthAt(last.stamp), 0.03, 0.01));
}

TEST_F(Changes, AnAddedLidarChangesNoEstimateAndThenCarriesThePoseAlone) {
  Play(localizer, Part(0, 5 * kSecond));
  const Estimate before = localizer.estimate();
  localizer.AddLidar(kRear);
  EXPECT_TRUE(localizer.estimate() == before);
  std::vector<Reading> readings = Part(5 * kSecond, 12 * kSecond, 2);
  std::erase_if(readings, [](const Reading& reading) {
    return reading.kind() == ReadingKind::kScan && std::get<Scan>(reading.data).lidar == 0;
  });
  for (const Estimate& estimate : Play(localizer, readings)) {
    ASSERT_EQ(estimate.status, TrackingStatus::kTracking);
    ASSERT_TRUE(Near(estimate.map_from_robot, recording.TruthAt(estimate.stamp), 0.04, 0.01));
  }
  EXPECT_EQ(localizer.estimate().epoch, before.epoch);
}

}  // namespace
}  // namespace rumbo::test
