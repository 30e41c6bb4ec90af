#include "client/formats/maps/grid_files.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

using enum Cell;
using std::string_literals::operator""s;

TEST(RobotYaml, WritesAndReadsEverySetting) {
  const Scratch scratch;
  const Robot robot = {
      .drive = Drive{DriveType::kMecanum, {0.1, 0.2, 0.3, 0.4}, 5, 6, 7, 0x1p32, 0.09, 0.01},
      .lidars = {{{1, 2, 3}, true, 0.4, 0, 0.6, {1, 2, 0, 3}}, {}},
      .imu = {1, 2, 0.3},
      .sightings = {{1, 2, 3}, 0.4, 0.5}};
  ASSERT_TRUE(IsOk(formats::WriteRobotYaml(robot, scratch / "robot.yaml")));
  EXPECT_TRUE(Value(formats::ReadRobotYaml(scratch / "robot.yaml")) == robot);
  EXPECT_TRUE(Value(formats::ReadRobotYaml(scratch.Write("empty.yaml", ""))) == Robot{});
}

TEST(RobotYaml, KeepsNewDrivesFixesAndWhichMountsWereWritten) {
  const Scratch scratch;
  formats::GivenMounts given;
  const Robot robot = Value(formats::ReadRobotYaml(
      scratch.Write("robot.yaml",
                    "drive: {type: Tricycle, wheel_radius_m: 0.1, ticks_per_revolution: 9, "
                    "wheelbase_m: 1, steering_offset_rad: 0.02}\n"
                    "lidars: [{range_sigma_m: 0.03}, {mount: {x_m: 0}}]\nodometry: "
                    "{yaw_variance_rad2_per_m: 0.01}\n"
                    "fixes: [{}, {mount: {y_m: 1}, position_sigma_m: 2}]\n"
                    "tracking: {bound_m: 0.2}\n"),
      &given));
  EXPECT_EQ(robot.drive->steering_offset_rad, 0.02);
  EXPECT_EQ(robot.fixes.at(1).position_sigma_m, 2);
  EXPECT_EQ(robot.tracking.bound_m, 0.2);
  EXPECT_TRUE(Fails(
      formats::ReadRobotYaml(scratch.Write("loose.yaml", "tracking:\n  bound_m: 2\n")).status(),
      "loose.yaml:2: tracking.bound_m"));
  ASSERT_TRUE(IsOk(formats::WriteRobotYaml(robot, scratch / "again.yaml", given)));
  EXPECT_TRUE(Value(formats::ReadRobotYaml(scratch / "again.yaml", &given)) == robot);
  EXPECT_TRUE(given.lidars == 0b10 && given.fixes == 0b10 && !given.imu);
  EXPECT_TRUE(
      Fails(formats::ReadRobotYaml(scratch.Write("bad.yaml", "fixes:\n- position_sigma_m: -1\n"))
                .status(),
            "bad.yaml:2: fixes[0].position_sigma_m"));
}

TEST(MapFiles, KeepReflectorsAndThePlaceOnTheEarthWithOrWithoutAGrid) {
  const Scratch scratch;
  Map map = {.landmarks = {{1, {1, 2}, 0, true}, {2, {3, 4}, 0.1}},
             .georeference = {{{48.123456789, -7.5, 250}, 0.7}}};
  for (int pass = 0; pass < 2; ++pass) {
    ASSERT_TRUE(IsOk(formats::WriteMap(map, scratch.path())));
    EXPECT_TRUE(Value(formats::ReadMap(scratch / "map.yaml", scratch / "landmarks.csv", nullptr)) ==
                map);
    map.grid = {{1, 1, 0.5, {}}, {kFree}};
  }
  EXPECT_TRUE(Fails(
      formats::ReadMap(
          scratch.Write("bad.yaml", "georeference:\n  longitude_deg: 1\n  latitude_deg: 95\n"), "",
          nullptr)
          .status(),
      "bad.yaml:3: georeference.latitude_deg"));
}

TEST(RobotYaml, ErrorsGiveTheLineAndTheKey) {
  const Scratch scratch;
  const auto error = [&](const std::string& text) {
    return formats::ReadRobotYaml(scratch.Write("robot.yaml", text)).status();
  };
  const std::string drive = "drive:\n  wheel_radius_m: 0.1\n  ticks_per_revolution: 100\n";
  EXPECT_TRUE(Fails(error(drive + "  trak_m: 1\n"),
                    "robot.yaml:4: unknown key \"drive.trak_m\"; did you mean drive.track_m?"));
  EXPECT_TRUE(
      Fails(error(drive + "  track_m: -1\n"), "robot.yaml:4: drive.track_m must be between"));
  EXPECT_TRUE(Fails(error(drive + "  track_m: 0,4\n"),
                    "robot.yaml:4: drive.track_m must be a number with a decimal point"));
  EXPECT_TRUE(Fails(error(drive), "drive.track_m is missing"));
  EXPECT_TRUE(
      Fails(error("lidars:\n- {}\n- mount: {x_m: 99}\n"), "robot.yaml:3: lidars[1].mount.x_m"));
  EXPECT_TRUE(Fails(error("drive: [1\n"), "not valid YAML"));
  EXPECT_TRUE(Fails(error("imu:\n\tmount: {}\n"), "robot.yaml:2: indented with a tab"));
  EXPECT_TRUE(Fails(error("imu: {}\nIMU: {}\n"), "robot.yaml:2: the key \"imu\" stands twice"));
  EXPECT_TRUE(Fails(error("version: 2\nwings: 2\n"), "newer Rumbo"));
}

TEST(LandmarkFiles, ReadBackAndNameTheirErrors) {
  const Scratch scratch;
  const Map map = {.landmarks = {{18446744073709551615U, {5e6, -0.125}, 0.1}, {0, {1, 2}}}};
  ASSERT_TRUE(IsOk(formats::WriteMap(map, scratch.path())));
  EXPECT_TRUE(Value(formats::ReadMap("", scratch / "landmarks.csv", nullptr)) == map);
  const auto error = [&](const std::string& rows) {
    return formats::ReadLandmarks(scratch.Write("l.csv", "id,x,y,radius\n" + rows)).status();
  };
  EXPECT_TRUE(Fails(error("1,0,0\n1,2,2\n"), "l.csv:3: the id 1 stands twice"));
  EXPECT_TRUE(Fails(error("dock,0,0\n"), "l.csv:2: id is \"dock\""));
  EXPECT_TRUE(Fails(error("1,0,0,-1\n"), "l.csv:2: radius must be"));
  EXPECT_TRUE(Fails(error("1,nan,0\n"), "l.csv:2: x is not finite"));
  EXPECT_TRUE(Fails(error(""), "holds no landmarks"));
}

class GridFiles : public testing::Test {
 protected:
  absl::StatusOr<OccupancyGrid> Read(
      const std::string& image, const std::string& settings = "",
      const std::string& head = "image: m.pgm\norigin: [1, 2, 0.5]\n") {
    scratch.Write("m.pgm", image);
    return formats::ReadGrid(scratch.Write("m.yaml", head + "resolution: 0.1\n" + settings),
                             [this](const std::string& warning) { warnings += warning; });
  }

  Scratch scratch;
  std::string warnings;
};

TEST_F(GridFiles, AWrittenMapReadsBack) {
  const OccupancyGrid grid = *ShortDrive().MakeMap().grid;
  ASSERT_TRUE(IsOk(formats::WriteMapAs({grid}, scratch / "a #1: b.yaml")));
  EXPECT_TRUE(Value(formats::ReadGrid(scratch / "a #1: b.yaml", nullptr)) == grid);
}

TEST_F(GridFiles, TheImagesTopRowIsTheGridsLast) {
  const OccupancyGrid expected = {{2, 2, 0.1, {1, 2, 0.5}}, {kFree, kFree, kOccupied, kUnknown}};
  EXPECT_TRUE(Value(Read("P5\n# by hand\n2 2\n255\n\0\xcd\xfe\xff"s)) == expected);
  EXPECT_TRUE(Value(Read("P2 2 2 10\n0 5\n10 10")) == expected);
  EXPECT_TRUE(Value(Read("P5 2 2 65535\n\0\0\x80\0\xff\0\xff\xff"s)) == expected);
  EXPECT_TRUE(Value(Read("P3 2 2 255 0 0 99  255 255 0  255 255 255  250 255 240")) == expected);
  EXPECT_TRUE(Value(Read("P2 2 2 10 10 5 0 0", "negate: 1\n")) == expected);
  EXPECT_TRUE(Value(Read("P2 2 2 255 100 255 0 0", "mode: raw\n")) == expected);
  EXPECT_EQ(warnings, "");
}

TEST_F(GridFiles, WarnsOfTheUsualMistakesAndReadsOn) {
  const OccupancyGrid grid = Value(Read("P2 1 1 255 205", "free_thresh: 0.25\n",
                                        "image: /home/someone/maps/m.pgm\norigin: [0, 0, -nan]\n"));
  EXPECT_TRUE(grid == (OccupancyGrid{{1, 1, 0.1, {}}, {kFree}}));
  for (const char* part : {"yaw is nan", "beside this file", "read as free"}) {
    EXPECT_TRUE(Contains(warnings, part));
  }
}

TEST_F(GridFiles, ErrorsNameTheFileAndTheCause) {
  EXPECT_TRUE(Fails(Read("P5 20 20 255\nabc").status(), "m.pgm: the image ends before"));
  EXPECT_TRUE(Fails(Read("P5 30000 30000 255\nabc").status(), "m.pgm: width and height are 30000"));
  EXPECT_TRUE(Fails(Read("hello").status(), "m.pgm: not a PGM"));
  EXPECT_TRUE(
      Fails(Read("", "", "image: m.pgm\norigin: [1, 2]\n").status(), "m.yaml:2: origin must be"));
  EXPECT_TRUE(Fails(Read("", "", "origin: [1, 2, 3]\n").status(), "image is missing"));
  EXPECT_TRUE(
      Fails(Read("", "", "image: no.pgm\norigin: [1, 2, 3]\n").status(), "no.pgm: cannot open"));
}

}  // namespace
}  // namespace rumbo::test
