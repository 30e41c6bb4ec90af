#include <cstdio>

#include "core/fixes/projection.h"
#include "core/input/defects.h"
#include "core/map/prepared_map.h"
#include "sim/aisles.h"
#include "sim/yard.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

using enum TrackingStatus;

constexpr Georeference kPlace = {{48.0135, 7.8342, 250}, 0.7};

sim::Scenario Yard(std::uint64_t seed) { return sim::Yard(DriveType::kDifferential, seed); }

// On open ground, round a square of 20 m.
sim::Scenario Field(std::uint64_t seed, double sigma_m, double drive_s = 60) {
  sim::Scenario scenario = Yard(seed);
  scenario.start = {500, -300, 0.9 * static_cast<double>(seed)};
  scenario.route = {{520, -300, 0}, {520, -280, 0}, {500, -280, 0}, {500, -300, 0}};
  scenario.drive_s = drive_s;
  scenario.hardware.described.lidars.clear();
  scenario.hardware.described.fixes[0].position_sigma_m = sigma_m;
  return scenario;
}

Localizer Unplaced(const sim::Scenario& scenario) {
  return {scenario.hardware.described, nullptr, std::nullopt};
}

void ForEachFix(Recording& recording, const std::function<void(Stamp, Fix&)>& change) {
  for (Reading& reading : recording.readings) {
    if (auto* fix = std::get_if<Fix>(&reading.data)) change(reading.stamp, *fix);
  }
}

void PutOnEarth(Recording& recording) {
  ForEachFix(recording, [](Stamp, Fix& fix) {
    fix.position = Unproject(kPlace, std::get<Point2>(fix.position));
  });
}

bool IsEver(const std::vector<Estimate>& estimates, TrackingStatus status) {
  return std::ranges::count(estimates, status, &Estimate::status) > 0;
}

// Beyond the robot's true motion, and within an epoch.
double LongestStep(const std::vector<Estimate>& estimates, const Recording& recording) {
  double longest_m = 0;
  for (std::size_t i = 1; i < estimates.size(); ++i) {
    const Estimate& a = estimates[i - 1];
    const Estimate& b = estimates[i];
    const Pose2 moved = Between(recording.TruthAt(a.stamp), recording.TruthAt(b.stamp));
    if (a.epoch == b.epoch)
      longest_m = std::max(longest_m, Distance(a.map_from_robot * moved, b.map_from_robot));
  }
  return longest_m;
}

TEST(Fixes, CarryARobotFromOneHallToAnother) {
  std::vector<PosePair> all;
  std::vector<PosePair> outdoors;
  double longest_m = 0;
  std::uint32_t epochs = 0;
  for (int seed = 0; seed < 20; ++seed) {
    sim::Scenario scenario = Yard(seed);
    scenario.hardware.has_gyro = seed % 4 != 3;
    scenario.resolution_m = 0.1;
    Recording recording = Record(scenario);
    recording.Remove(ReadingKind::kFix, 70 * kSecond, 100 * kSecond);
    Localizer localizer = OnMap(scenario);
    const std::vector<Estimate> estimates = Play(localizer, recording.readings);
    EXPECT_FALSE(IsEver(estimates, kLost)) << seed;
    EXPECT_EQ(estimates.back().status, kTracking) << seed;
    EXPECT_LT(Distance(estimates.back().map_from_robot, recording.truth.back().pose), 0.1) << seed;
    longest_m = std::max(longest_m, LongestStep(estimates, recording));
    epochs += estimates.back().epoch;
    std::ranges::copy(Compare(estimates, recording), std::back_inserter(all));
    std::ranges::copy(Compare(estimates, recording, 25 * kSecond, 135 * kSecond),
                      std::back_inserter(outdoors));
  }
  const Evaluation outside = Evaluate(outdoors);
  std::printf("inside %.3f, outdoors %.3f with RMSE %.2f m; longest step %.3f m; %u epochs\n",
              Evaluate(all).inside_95, outside.inside_95, outside.position_m.rms, longest_m,
              epochs);
  EXPECT_GE(Evaluate(all).inside_95, 0.9);
  EXPECT_GE(outside.inside_95, 0.9);
  EXPECT_LE(longest_m, 0.25);
}

TEST(Fixes, ThingsOnNoMapDoNotLoseARobotThatFixesHold) {
  sim::Scenario scenario = Yard(1);
  scenario.resolution_m = 0.1;
  sim::World& parked = scenario.hardware.lidars[0].own_view;
  for (int i = 0; i < 12; ++i)
    parked.AddBox({30.0 + 12 * i, i % 2 == 0 ? -5.0 : 17.0, 0.3 * i}, 6, 2.5);
  const Recording recording = Record(scenario);
  Localizer localizer = OnMap(scenario);
  const std::vector<Estimate> estimates = Play(localizer, recording.readings);
  EXPECT_FALSE(IsEver(estimates, kLost));
  EXPECT_EQ(estimates.back().status, kTracking);
  EXPECT_LT(Evaluate(Compare(estimates, recording)).position_m.max, 2);
}

TEST(Fixes, FindAndHoldThePoseWithNoMap) {
  for (const double sigma_m : {0.02, 0.5}) {
    std::vector<PosePair> pairs;
    for (int seed = 0; seed < 20; ++seed) {
      const sim::Scenario scenario = Field(seed, sigma_m);
      const Recording recording = Record(scenario);
      Localizer localizer = Unplaced(scenario);
      std::vector<Estimate> estimates = Play(localizer, recording.readings);
      EXPECT_EQ(estimates[200].status, kSearching) << "standing, positions give no heading";
      EXPECT_FALSE(IsEver(estimates, kLost)) << seed;
      std::erase_if(estimates, [](const Estimate& estimate) { return !HasPose(estimate.status); });
      ASSERT_FALSE(estimates.empty());
      EXPECT_LT(estimates.front().stamp, 16 * kSecond) << seed;
      EXPECT_EQ(estimates.back().status, sigma_m < 0.1 ? kTracking : kDeadReckoning);
      std::ranges::copy(Compare(estimates, recording), std::back_inserter(pairs));
    }
    const Evaluation result = Evaluate(pairs);
    EXPECT_LT(result.position_m.rms, 1.7 * sigma_m);
    EXPECT_GT(result.inside_95, 0.9) << sigma_m;
  }
}

TEST(Fixes, ASharedErrorIsNotAveragedAwayByOneSensorOrTwo) {
  for (const std::uint32_t sensors : {1, 2}) {
    Localizer localizer({}, nullptr, PoseReset{{}, Covariance3::FromSigmas(5, 0.1)});
    for (int step = 0; step < 6000; ++step) {
      const Stamp stamp = kSecond + step * 100 * kMillisecond;
      localizer.Add({stamp, OdometryPose{}});
      localizer.Add(
          {stamp, Fix{step % sensors, Point2{0.5, 0}, {}, Covariance3::FromSigmas(0.5, 0)}});
    }
    const Estimate estimate = localizer.estimate();
    EXPECT_NEAR(estimate.map_from_robot.x, 0.5, 0.05);
    EXPECT_GT(std::sqrt(estimate.covariance.xx), 0.35) << sensors;
  }
}

TEST(Fixes, ABurstOfWrongOnesIsRiddenOutAndAKidnapIsFollowed) {
  sim::Scenario scenario = Field(1, 0.1, 90);
  scenario.changes = {{.time_s = 50, .carried_to = Pose2{480, -330, 2}}};
  Recording recording = Record(scenario);
  ForEachFix(recording, [](Stamp stamp, Fix& fix) {
    if (stamp > 20 * kSecond && stamp < 24 * kSecond) std::get<Point2>(fix.position).x += 10;
  });
  Localizer localizer = Unplaced(scenario);
  const std::vector<Estimate> estimates = Play(localizer, recording.readings);
  EXPECT_LT(Evaluate(Compare(estimates, recording, 15 * kSecond, 50 * kSecond)).position_m.max,
            0.5);
  EXPECT_EQ(Evaluate(Compare(estimates, recording, 53 * kSecond, 58 * kSecond)).tracking, 0);
  EXPECT_LT(Evaluate(Compare(estimates, recording, 65 * kSecond)).position_m.max, 0.5);
}

TEST(Fixes, PosesFromTagsPlaceAStandingRobotThroughTheMount) {
  const Pose2 mount = {0.4, -0.1, 1};
  const Pose2 truth = {7, 3, -2};
  const Pose2 seen = truth * mount;
  Localizer localizer({}, nullptr, std::nullopt);
  for (int step = 0; step < 9; ++step) {
    const Stamp stamp = kSecond + step * 100 * kMillisecond;
    localizer.Add({stamp, OdometryPose{}});
    localizer.Add({stamp, Fix{2, Point2{seen.x, seen.y}, seen.yaw,
                              Covariance3::FromSigmas(0.005, 0.01), mount}});
    EXPECT_EQ(localizer.estimate().status == kSearching, step < 2);
  }
  EXPECT_TRUE(Near(localizer.estimate().map_from_robot, truth, 1e-6, 1e-6));
  EXPECT_EQ(localizer.estimate().status, kTracking);
}

TEST(Fixes, TellIdenticalAislesApartAndWrongOnesDoNotMoveATrackedRobot) {
  for (int seed = 0; seed < 6; ++seed) {
    sim::Scenario scenario = sim::IdenticalAisles(DriveType::kDifferential, seed);
    scenario.drive_s = 30;
    scenario.hardware.described.fixes = {{.position_sigma_m = 0.3}};
    scenario.hardware.fixes = {{.outlier_share = 0.05}};
    Recording recording = Record(scenario);
    ForEachFix(recording, [](Stamp stamp, Fix& fix) {
      if (stamp > 15 * kSecond) std::get<Point2>(fix.position).y += 3.5;
    });
    Localizer localizer(scenario.hardware.described,
                        std::make_shared<PreparedMap>(scenario.MakeMap()), std::nullopt);
    const Evaluation result =
        Evaluate(Compare(Play(localizer, recording.readings), recording, 11 * kSecond));
    EXPECT_GT(result.tracking, 0.999) << seed;
    EXPECT_LT(result.position_m.max, 0.06) << seed;
  }
}

TEST(Fixes, TheProjectionHasTheEllipsoidsRadiiOfCurvature) {
  const double latitude = kPlace.origin.latitude_deg * kPi / 180;
  const double w = std::sqrt(1 - 6.69437999e-3 * Square(std::sin(latitude)));
  const double east_m = (6378137 / w + 250) * std::cos(latitude) * 1e-4 * kPi / 180;
  const double north_m = (6378137 * (1 - 6.69437999e-3) / (w * w * w) + 250) * 2e-4 * kPi / 180;
  const Point2 point = *Project(kPlace, {48.0137, 7.8343, 900});
  EXPECT_NEAR(point.x, std::cos(0.7) * east_m + std::sin(0.7) * north_m, 1e-4);
  EXPECT_NEAR(point.y, std::cos(0.7) * north_m - std::sin(0.7) * east_m, 1e-4);
  EXPECT_FALSE(Project(kPlace, {-48.0135, 7.8342 - 180, 0})) << "the antipode is straight below";
}

TEST(Fixes, OnTheEarthTheyNeedAMapThatStatesItsPlace) {
  const sim::Scenario scenario = Field(3, 0.02, 20);
  Recording recording = Record(scenario);
  PutOnEarth(recording);
  const auto map = std::make_shared<PreparedMap>(Map{.georeference = kPlace});
  EXPECT_LT(Score({scenario.hardware.described, map, std::nullopt}, recording, 10 * kSecond)
                .position_m.rms,
            0.06);
  const auto notice = Unplaced(scenario).Add({kSecond, Fix{.position = kPlace.origin}});
  EXPECT_TRUE(notice->dropped() && Contains(notice->detail, "georeference"));
}

TEST(Fixes, ABadOneNamesItsField) {
  for (const auto& [fix, field] : std::vector<std::pair<Fix, std::string>>{
           {{.sensor = 4}, "fix.sensor"},
           {{.position = Point2{NAN, 0}}, "fix.on_map"},
           {{.position = EarthPoint{91, 0}}, "fix.on_earth"},
           {{.yaw_rad = INFINITY}, "fix.yaw_rad"},
           {{.covariance = {.xx = 1, .xy = 2, .yy = 1}}, "fix.covariance"},
           {{.covariance = {.xx = 1}}, "fix.covariance"},
           {{.covariance = {.xx = 1e4, .yy = 1e4}}, "fix.covariance"},
           {{.mount = Pose2{21, 0, 0}}, "fix.mount"}}) {
    const auto notice = FindDefect({kSecond, fix}, {});
    EXPECT_TRUE(notice && notice->dropped() && Contains(notice->detail, field)) << field;
  }
}

TEST(Fixes, AnchorAMapInTheirFrameOrOnTheEarth) {
  sim::Scenario scenario = Yard(2);
  scenario.hardware.has_gyro = false;
  scenario.hardware.described.fixes[0].position_sigma_m = 0.05;
  Recording recording = Record(scenario);
  const auto mapped = [&scenario](const Recording& input) {
    return MapFrom(scenario.hardware.described, input.readings, {.resolution_m = 0.1});
  };
  const auto worst_m = [&recording](const mapping::MappingResult& result, const Pose2& frame) {
    return WorstError(*result.paths[0], recording, frame);
  };
  Recording without = recording;
  without.Remove(ReadingKind::kFix);
  EXPECT_GT(worst_m(mapped(without), scenario.start), 5);
  const mapping::MappingResult on_site = mapped(recording);
  EXPECT_LT(worst_m(on_site, {}), 0.25);
  EXPECT_TRUE(Near(on_site.paths[0]->start, scenario.start, 0.25, 0.02));
  EXPECT_EQ(on_site.map.grid->map_from_grid.yaw, 0);

  PutOnEarth(recording);
  const mapping::MappingResult on_earth = mapped(recording);
  EXPECT_EQ(on_earth.paths[0]->start, Pose2{});
  const Georeference place = on_earth.map.georeference.value();
  const Point2 origin = *Project(kPlace, place.origin);
  EXPECT_LT(worst_m(on_earth, {origin.x, origin.y, place.yaw_rad - kPlace.yaw_rad}), 0.25);
}

}  // namespace
}  // namespace rumbo::test
