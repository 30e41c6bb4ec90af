// Robots with several lidars, of which one may see little of the map.

#include "core/map/prepared_map.h"
#include "sim/experiments.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

sim::Scenario WithTwoLidars(std::uint64_t seed) {
  sim::Scenario scenario = ShortDrive(25, DriveType::kDifferential, seed);
  scenario.hardware.described.lidars.push_back(
      {.robot_from_lidar = {-0.3, 0, kPi}, .sweep_s = 0.05});
  scenario.hardware.lidars.push_back({.timing = {.rate_hz = 15, .delay_s = 0.02}});
  return scenario;
}

void Cover(std::uint32_t lidar, Stamp from, Stamp to, float range_m, Recording& recording) {
  Random random(1);
  for (Reading& reading : recording.readings) {
    auto* scan = std::get_if<Scan>(&reading.data);
    if (scan == nullptr || scan->lidar != lidar || reading.stamp < from || reading.stamp >= to)
      continue;
    for (float& range : scan->ranges_m)
      range = range_m * static_cast<float>(1 + random.Normal(0.01));
  }
}

std::vector<std::string> NoticesOf(Localizer localizer, const Recording& recording) {
  std::vector<std::string> details;
  for (const Reading& reading : recording.readings) {
    if (const auto notice = localizer.Add(reading)) details.emplace_back(notice->detail);
  }
  return details;
}

// It is named once, and the robot does as well as with the first lidar alone.
void ExpectNamedAndHarmless(const sim::Scenario& scenario, Recording recording) {
  const std::vector<std::string> notices = NoticesOf(OnMap(scenario), recording);
  ASSERT_EQ(notices.size(), 1) << testing::PrintToString(notices);
  EXPECT_TRUE(notices[0].starts_with("lidars[1]: sees almost nothing of the map"));
  const Evaluation both = Score(OnMap(scenario), recording, 2 * kSecond);
  std::erase_if(recording.readings, [](const Reading& reading) {
    return reading.kind() == ReadingKind::kScan && std::get<Scan>(reading.data).lidar == 1;
  });
  EXPECT_LT(both.position_m.rms,
            Score(OnMap(scenario), recording, 2 * kSecond).position_m.rms + 0.003);
  EXPECT_GT(both.tracking, 0.999);
}

TEST(Lidars, OneThatIsCoveredOrReturnsNothingIsNamedAndDoesNoHarm) {
  const sim::Scenario scenario = WithTwoLidars(1);
  const Recording clean = Record(scenario);
  EXPECT_TRUE(NoticesOf(OnMap(scenario), clean).empty());
  for (const float range_m : {0.5F, 0.F}) {
    Recording recording = clean;
    Cover(1, 8 * kSecond, 18 * kSecond, range_m, recording);
    ExpectNamedAndHarmless(scenario, recording);
  }
}

TEST(Lidars, OneThatIsDescribedAskewIsLearnedAndDoesNoHarm) {
  const sim::Scenario scenario = WithTwoLidars(2);
  const Recording recording = Record(scenario);
  const double true_rad = scenario.hardware.described.lidars[1].robot_from_lidar.yaw;
  const double sound_m = Score(OnMap(scenario), recording, 2 * kSecond).position_m.rms;
  for (const double off_rad : {0.1, -0.17, 1.1}) {
    sim::Scenario askew = scenario;
    askew.hardware.described.lidars[1].robot_from_lidar.yaw = true_rad - off_rad;
    Localizer localizer = OnMap(askew);
    // Only a few metres of driving tell which of the two is askew.
    const Evaluation result =
        Evaluate(Compare(Play(localizer, recording.readings), recording, 7 * kSecond));
    EXPECT_LT(result.position_m.rms, sound_m + 0.01) << off_rad;
    EXPECT_GT(result.tracking, 0.999) << off_rad;
    EXPECT_NEAR(localizer.calibration().lidar_yaws_rad[1].value, off_rad, 0.01);
    ASSERT_EQ(localizer.diagnoses().size(), 1) << off_rad;
    EXPECT_TRUE(Contains(localizer.diagnoses()[0].detail, "mount.yaw_rad"));
    EXPECT_EQ(localizer.diagnoses()[0].sensor, "lidars[1]");
  }
}

TEST(Lidars, OneAtFloorLevelSeesOnlyThingsThatAreOnNoMap) {
  sim::Scenario scenario = WithTwoLidars(0);
  for (int i = 0; i < 5; ++i) {
    for (const double side : {-0.9, 0.9})
      scenario.hardware.lidars[1].own_view.AddBox(scenario.start * Pose2{3.1 * i, side, 0}, 3, 0.2);
  }
  scenario.drive_s = 12;
  ExpectNamedAndHarmless(scenario, Record(scenario));
}

TEST(Lidars, TheRobotIsFoundAndFoundAgainWithEitherOfThemCovered) {
  for (const std::uint32_t covered : {0, 1}) {
    sim::Scenario scenario = WithTwoLidars(3);
    scenario.drive_s = 12;
    scenario.rest_after_s = 15;
    scenario.changes = {{.time_s = 17, .carried_to = scenario.route[1]}};
    Recording recording = Record(scenario);
    Cover(covered, 0, 99 * kSecond, 0.3F, recording);
    Localizer localizer(scenario.hardware.described,
                        std::make_shared<PreparedMap>(scenario.MakeMap()), std::nullopt);
    const std::vector<Estimate> estimates = Play(localizer, recording.readings);
    for (const auto& [from, to] : {std::pair(14, 17), {28, 30}}) {
      const Evaluation result =
          Evaluate(Compare(estimates, recording, from * kSecond, to * kSecond));
      EXPECT_TRUE(result.tracking > 0.999 && result.position_m.max < 0.05)
          << covered << " " << from;
    }
  }
}

TEST(Lidars, PolesThatAreOnTheGridAndAmongTheLandmarksCountOnce) {
  sim::Scenario scenario = sim::Poles(1);
  scenario.changes.clear();
  scenario.drive_s = 10;
  const Recording recording = Record(scenario);
  Localizer by_landmarks = OnMap(scenario);
  scenario.has_grid = true;
  Localizer by_both = OnMap(scenario);
  const Covariance3 once = Play(by_landmarks, recording.readings).back().covariance;
  const Covariance3 both = Play(by_both, recording.readings).back().covariance;
  EXPECT_GT(by_both.sighting_counts().matched, 250);
  EXPECT_NEAR((both.xx + both.yy) / (once.xx + once.yy), 1, 0.01);
}

TEST(Lidars, OneThatIsLateIsNamedAlone) {
  sim::Scenario scenario = WithTwoLidars(1);
  scenario.drive_s = 50;
  const Recording recording = Record(scenario);
  scenario.hardware.described.lidars[1].time_offset_s = -0.15;
  Localizer localizer = OnMap(scenario);
  Play(localizer, recording.readings);
  const std::vector<Uncertain> offsets = localizer.calibration().lidar_time_offsets_s;
  EXPECT_NEAR(offsets.at(0).value, 0, 0.02);
  EXPECT_NEAR(offsets.at(1).value, 0.15, 0.02);
  ASSERT_EQ(localizer.diagnoses().size(), 1);
  EXPECT_EQ(localizer.diagnoses()[0].sensor, "lidars[1]");
}

}  // namespace
}  // namespace rumbo::test
