#include "core/grid/beam_matcher.h"
#include "core/grid/ray_cast.h"
#include "core/landmarks/landmark_fit.h"
#include "core/landmarks/pole_detector.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "sim/experiments.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/jacobian.h"

namespace rumbo::test {
namespace {

using Sighter = sim::Hardware::Sighter;

LandmarkFit Fit(const std::vector<Landmark>& landmarks, const Sightings& seen,
                double radius_m = 1) {
  return FitLandmarks(LandmarkIndex(landmarks), ObservationsOf(seen, {}),
                      {.association_radius_m = radius_m}, {},
                      ToMatrix(Covariance3::FromSigmas(0.2, 0.01)));
}

TEST(Landmarks, TheJacobianMatchesANumericalOne) {
  const Observation observation = {.sensor = {0.3, -0.2}, .measured = {2, 0.4}};
  const Landmark landmark = {1, {-1, 2.5}};
  const Pose2 pose = {0.5, 0.2, 2};
  const auto numerical = NumericalJacobian<2, 3>(
      [&](const Vector3& d) { return Compare(observation, landmark, Plus(pose, d)).value; });
  EXPECT_LT((Compare(observation, landmark, pose).by_pose + numerical).norm(), 1e-7);
}

TEST(Landmarks, AssociationLeavesOutWhatIsFarDoubtfulOrTaken) {
  EXPECT_EQ(Fit({{1, {3, 0}}}, {{{3.3, 0}}}).matched, 1);
  EXPECT_EQ(Fit({{1, {3, 0}}}, {{{3.3, 0}}}, 0.2).matched, 0) << "outside the radius";
  EXPECT_EQ(Fit({{1, {3, 0}}}, {{{5, 0}}}, 10).matched, 0) << "outside the gate";
  EXPECT_EQ(Fit({{1, {3, 0.1}}, {2, {3, -0.1}}}, {{{3, 0}}}).matched, 0) << "either of two";
  EXPECT_EQ(Fit({{1, {3, 0.1}}, {2, {3, -0.1}}}, {{{3, 0, 2}}}).matched, 1) << "its id decides";
  const LandmarkFit two_for_one = Fit({{1, {3, 0}}}, {{{3.3, 0}, {3, 0}}});
  EXPECT_EQ(two_for_one.matched, 1);
  EXPECT_TRUE(Near(two_for_one.pose, {}, 1e-9, 1e-9));
}

TEST(Landmarks, PolesAreFoundInAScanButWallsAndHalfHiddenOnesAreNot) {
  sim::World world = {.poles = {{{-2, 0}, 0.1}, {{1, 1}, 0.1}, {{2, 2.15}, 0.1}, {{0, -2}, 0.6}}};
  world.AddBox({}, 8, 8);
  Scan scan = {.angle_min_rad = -kPi, .angle_increment_rad = kPi / 360, .range_max_m = 10};
  for (int i = 0; i < 720; ++i)
    scan.ranges_m.push_back(static_cast<float>(world.Cast({0, 0, -kPi + i * kPi / 360})));
  ScanProjector projector({}, Kernels::kSimd);
  PooledVector<Beam> beams = BeamsOf(projector.Project(scan, {}), {});
  const std::vector<Observation> poles = ExtractPoles(beams, {.spacing_rad = kPi / 360}, 0.1);
  ASSERT_EQ(poles.size(), 2);
  for (int i = 0; i < 2; ++i) {
    const Landmark landmark = {0, world.poles[1 - i].centre, 0.1};
    EXPECT_TRUE(poles[i].CouldBe(landmark));
    EXPECT_FALSE(poles[i].CouldBe({0, landmark.position, 0.03}));
    EXPECT_LT(Compare(poles[i], landmark, {}).value.norm(), 0.01);
  }
  EXPECT_TRUE(Within(static_cast<double>(beams.size()), 685, 700));
}

TEST(Landmarks, SightingsWithOrWithoutIdsTrackThroughClutter) {
  for (const Sighter sighter : {Sighter::kWithIds, Sighter::kWithoutIds}) {
    sim::Scenario scenario = sim::Poles(1);
    scenario.changes.clear();
    scenario.hardware.sighter = sighter;
    scenario.hardware.described.lidars.clear();
    scenario.hardware.described.sightings.robot_from_sensor = {0.2, 0.1, 1};
    Localizer localizer = OnMap(scenario);
    scenario.world.poles.push_back({{0.5, 3}, 0.1});
    const Recording recording = Record(scenario);
    const Evaluation result =
        Evaluate(Compare(Play(localizer, recording.readings), recording, 2 * kSecond));
    EXPECT_LT(result.position_m.rms, 0.03);
    EXPECT_GT(result.inside_95, 0.9);
    EXPECT_GT(result.tracking, 0.99);
    const SightingCounts counts = localizer.sighting_counts();
    const auto readings =
        std::ranges::count(recording.readings, ReadingKind::kSightings, &Reading::kind);
    EXPECT_EQ(counts.matched, 3 * readings);
    EXPECT_EQ(sighter == Sighter::kWithIds ? counts.unknown : counts.unmatched, readings);
  }
}

TEST(Landmarks, WithOnePoleTheEllipseGrowsAcrossTheLineToIt) {
  const sim::Scenario scenario = sim::Poles(0);
  Recording recording = Record(scenario);
  std::erase_if(recording.readings, [](const Reading& reading) {
    return reading.stamp > FromSeconds(3 * sim::kPolePhaseS);
  });
  Localizer localizer = OnMap(scenario);
  const Estimate last = Play(localizer, recording.readings).back();
  const Point2& pole = scenario.world.poles[0].centre;
  const double towards = std::atan2(pole.y - last.map_from_robot.y, pole.x - last.map_from_robot.x);
  EXPECT_LT(std::abs(std::cos(EllipseOf(last.covariance).angle_rad - towards)), 0.15);
}

TEST(Landmarks, AskingForMoreThanAreInViewEqualsPredictionOnly) {
  const sim::Scenario scenario = sim::Poles(0);
  const Recording recording = Record(scenario);
  const auto play = [&](const LandmarkOptions& options) {
    Localizer localizer = OnMap(scenario, {.landmarks = options});
    return Play(localizer, recording.readings);
  };
  const std::vector<Estimate> predicted = play({.prediction_only = true});
  EXPECT_TRUE(play({.fewest_landmarks = 4}) == predicted);
  EXPECT_FALSE(play({.fewest_landmarks = 3}) == predicted);
  EXPECT_EQ(predicted.back().status, TrackingStatus::kDeadReckoning);
}

TEST(Landmarks, ServeBesideAGridWhereTheGridSaysNothing) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{30, 0, 0}},
                            .drive_s = 30};
  scenario.world.AddBox({}, 100, 3);
  const OccupancyGrid bare = *scenario.MakeMap().grid;
  scenario.hardware.drive.wheel_radius_m = {0.078};
  for (int i = 0; i < 6; ++i) scenario.world.poles.push_back({{5.0 * i, 0.8}, 0.05});
  scenario.has_landmarks = true;
  const Recording recording = Record(scenario);
  const auto error = [&](const Map& map) {
    return Score(
               {scenario.hardware.described, std::make_shared<PreparedMap>(map), scenario.Start()},
               recording)
        .final_m;
  };
  EXPECT_GT(error({bare}), 0.5);
  EXPECT_LT(error({bare, scenario.MakeMap().landmarks}), 0.03);
}

TEST(BeamModel, ARayCannotSlipThroughADiagonalWallOrLeaveTheGrid) {
  OccupancyGrid grid = {{20, 20, 1, {}}, std::vector<Cell>(400, Cell::kFree)};
  for (int i = 0; i < 20; ++i) grid.cells[grid.Index(i, 19 - i)] = Cell::kOccupied;
  Random random(1);
  for (int i = 0; i < 1000; ++i) {
    const auto hit = CastRay(grid, {random.Uniform(-5, 5), random.Uniform(-5, 5)},
                             {random.Uniform(15, 30), random.Uniform(15, 30)});
    ASSERT_TRUE(hit);
    EXPECT_EQ(hit->x + hit->y, 19);
  }
  EXPECT_FALSE(CastRay(grid, {1, 1}, {5, 1}));
  EXPECT_FALSE(CastRay(grid, {-1e9, 30}, {1e9, 30}));
}

TEST(BeamModel, RangesAndTheirJacobianMatchTheExactWorld) {
  sim::World room;
  room.AddBox({0.01, 0.02, 0.3}, 9, 8);
  const PreparedMap map({sim::Rasterize(room, 0.05, {})});
  const Pose2 pose = {0.4, -0.3, 1};
  const Pose2 mount = {0.3, 0.1, 0};
  for (const double angle : {-0.4, 0.6, 2.2, -2.5}) {
    const auto exact = [&](const Vector3& d) {
      return Eigen::Matrix<double, 1, 1>(room.Cast(Plus(pose, d) * mount * Pose2{0, 0, angle}));
    };
    const auto expected = ExpectRange(*map.map.grid, *map.field, pose, {mount.x, mount.y},
                                      {std::cos(angle), std::sin(angle)}, 10);
    ASSERT_TRUE(expected);
    EXPECT_NEAR(expected->range_m, exact(Vector3::Zero())[0], 0.01);
    // The grid's normals are good to a few hundredths of a radian, which the range multiplies.
    const Vector3 numerical = NumericalJacobian<1, 3>(exact).transpose();
    EXPECT_LT((expected->by_pose - numerical).norm(), 0.05 * expected->range_m) << angle;
  }
}

TEST(BeamModel, ItsGateDecidesWhetherAMovedWallPullsThePose) {
  sim::Scenario mapped = {.hardware = ShortDrive().hardware, .steady = Twist2{}, .drive_s = 3};
  sim::Scenario moved = mapped;
  mapped.world.AddBox({}, 6, 4);
  moved.world.AddBox({0.1, 0, 0}, 6.2, 4);
  const auto pulled_m = [&](double gate) {
    Localizer localizer = OnMap(mapped, {.grid_model = GridModel::kBeam, .beam_gate = gate});
    localizer.SetPose({{}, Covariance3::FromSigmas(0.03, 0.01)});
    return std::abs(Play(localizer, Record(moved).readings).back().map_from_robot.x);
  };
  EXPECT_LT(pulled_m(LocalizerOptions().beam_gate), 0.03);
  EXPECT_GT(pulled_m(1e4), 0.06);
}

TEST(BeamModel, TracksTheWarehouseAmongPeople) {
  const sim::Scenario scenario = ShortDrive(25);
  const Evaluation result =
      Score(OnMap(scenario, {.grid_model = GridModel::kBeam}), Record(scenario), 2 * kSecond);
  EXPECT_LT(result.position_m.rms, 0.02);
  EXPECT_GT(result.tracking, 0.99);
}

}  // namespace
}  // namespace rumbo::test
