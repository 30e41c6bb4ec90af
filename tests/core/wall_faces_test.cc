#include "core/map/wall_faces.h"

#include <cstdio>

#include "core/map/prepared_map.h"
#include "core/mapping/face_fit.h"
#include "tests/support/expect.h"
#include "tests/support/jacobian.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

// A wall along row 20 of cells of 10 cm, whose two faces are 3 cm above and 4 cm below its middle.
Map ThinWall() {
  Map map = {.grid = OccupancyGrid{{40, 40, 0.1, {5, -3, 1}}, std::vector(1600, Cell::kFree)}};
  for (int x = 0; x < 40; ++x) map.grid->cells[map.grid->Index(x, 20)] = Cell::kOccupied;
  map.faces = {{{0.5, 2.08}, {1.5, 2.08}}, {{1.5, 2.01}, {0.5, 2.01}}, {{2.5, 2.08}, {3.5, 2.08}}};
  for (WallFace& face : map.faces) face.checksum = ChecksumAround(face, *map.grid);
  return map;
}

double ToWall(const Map& map, double x_m, double y_m) {
  return 0.1 * std::abs(PreparedMap(map).field->AtGridPoint(10 * x_m, 10 * y_m).distance);
}

TEST(WallFaces, PlaceEachSideOfAWallWithinItsCells) {
  const Map map = ThinWall();
  ASSERT_TRUE(IsOk(Validate(map)));
  EXPECT_NEAR(ToWall(map, 1, 2.15), 0.07, 1e-3);
  EXPECT_NEAR(ToWall(map, 1, 2.7), 0.62, 1e-3);
  EXPECT_NEAR(ToWall(map, 1, 1.95), 0.06, 1e-3);
  EXPECT_NEAR(ToWall(map, 2, 2.15), 0.1, 1e-3) << "between them, the cells stand in";
}

TEST(WallFaces, EndWhereTheGridIsRedrawn) {
  Map map = ThinWall();
  map.grid->cells[map.grid->Index(15, 22)] = Cell::kOccupied;
  EXPECT_EQ(CurrentFaces(map.faces, *map.grid), std::vector{map.faces[2]});
  EXPECT_NEAR(ToWall(map, 0.6, 1.95), 0.1, 1e-3);
  EXPECT_NEAR(ToWall(map, 3, 2.15), 0.07, 1e-3);

  // A cropped image may have shifted them all.
  map = ThinWall();
  OccupancyGrid cropped = *map.grid;
  cropped.cells.resize(cropped.Index(0, --cropped.height));
  EXPECT_TRUE(CurrentFaces(map.faces, cropped).empty());
  EXPECT_EQ(CurrentFaces(CarriedFaces(map.faces, *map.grid, cropped), cropped).size(), 3);

  map.faces[1].to.x = NAN;
  EXPECT_TRUE(Fails(Validate(map), "faces[1]: an end lies outside"));
  map.grid.reset();
  map.landmarks.emplace_back();
  EXPECT_TRUE(Fails(Validate(map), "need a grid"));
}

TEST(WallFaces, ASightingsDerivativesMatchNumericalOnes) {
  const mapping::Face face = {{3, 1}, UnitVector(2.5), 0.2};
  const mapping::FaceSighting sighting = {0, 0, {Vector2(2, 0.4), Vector2(2.1, 0.7)}, 30};
  const Vector3 pose(1, -0.3, 0.4);
  const Vector2 move(0.02, -0.1);
  const auto exact = sighting.Linearize(face, pose, move);
  const auto by_pose = [&](const Vector3& d) {
    return sighting.Linearize(face, pose + d, move).error;
  };
  const auto by_move = [&](const Vector2& d) {
    return sighting.Linearize(face, pose, move + d).error;
  };
  EXPECT_LT((exact.by_pose - NumericalJacobian<2, 3>(by_pose)).norm(), 1e-5);
  EXPECT_LT((exact.by_move - NumericalJacobian<2, 2>(by_move)).norm(), 1e-5);
}

TEST(WallFaces, GiveMillimetresOnAMapOfCoarseCells) {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .route = {{9, 0, kPi / 2}, {9, 6, kPi}, {0, 6, -kPi / 2}, {}},
                            .drive_s = 60};
  scenario.world.AddBox({4.52, 3.03, 0}, 14.06, 11.13);
  scenario.world.AddBox({3, 3, 0.4}, 2, 1);
  scenario.world.AddBox({6.5, 3.5, 0}, 1.13, 1.77);
  Map map =
      MapFrom(scenario.hardware.described, Record(scenario).readings, {.resolution_m = 0.1}).map;
  std::vector<double> off_m;
  off_m.reserve(map.faces.size());
  for (const auto& [from, to, checksum] : map.faces) {
    off_m.push_back(
        ToNearestWall(scenario.world,
                      map.grid->map_from_grid * Point2{(from.x + to.x) / 2, (from.y + to.y) / 2}));
  }
  EXPECT_GT(off_m.size(), 100);

  scenario.seed = 7;
  scenario.route = {{9, 1, kPi / 2}, {10, 7, kPi}, {-1, 6, -kPi / 2}};
  const Recording errand = Record(scenario);
  const auto rmse_m = [&] {
    Localizer localizer(scenario.hardware.described, std::make_shared<PreparedMap>(map),
                        PoseReset{});
    std::vector<PosePair> pairs = Compare(Play(localizer, errand.readings), errand, 5 * kSecond);
    Align(Alignment(pairs), pairs);
    return Evaluate(pairs).position_m.rms;
  };
  const double with_m = rmse_m();
  map.faces.clear();
  const double without_m = rmse_m();
  std::printf("faces are %.4f m off; RMSE %.4f m, and on the cells alone %.4f m\n",
              Summarize(off_m).median, with_m, without_m);
  EXPECT_LT(Summarize(off_m).median, 0.005);
  EXPECT_LT(with_m, 0.004);
  EXPECT_GT(without_m, 2 * with_m);
}

}  // namespace
}  // namespace rumbo::test
