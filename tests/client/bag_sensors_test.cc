// 3D lidars and satellite receivers, from a bag through the commands.

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "core/fixes/projection.h"
#include "sim/yard.h"
#include "tests/client/bags.h"
#include "tests/support/rings.h"

namespace rumbo::test {
namespace {

void AddWheels(const Reading& reading, BagWriter& bag) {
  if (const auto* wheels = std::get_if<Encoders>(&reading.data))
    bag.AddJoints("/joint_states", reading.stamp, {"left_wheel", "right_wheel"},
                  {wheels->ticks[0], wheels->ticks[1]});
}

TEST_F(Bags, ATiltedLidarWithSixteenRingsTracks) {
  scenario = ShortDrive(22, DriveType::kDifferential, 3);
  scenario.hardware.described.lidars.clear();
  const Recording recording = Record(scenario);
  const RingLidar lidar;
  BagWriter bag(Format::kMcap);
  bag.AddTransform("/tf_static", "base_link", "rings", 1, lidar.mount);
  Random random(1);
  for (Stamp next = 1030 * kMillisecond; const Reading& reading : recording.readings) {
    AddWheels(reading, bag);
    if (reading.stamp < next + 100 * kMillisecond) continue;
    bag.AddCloud("/points", "rings", next, lidar.Sweep(scenario.world, recording, next, random));
    next += 100 * kMillisecond;
  }
  ASSERT_TRUE(IsOk(formats::WriteMap(scenario.MakeMap(), folder.path())));
  ASSERT_TRUE(IsOk(formats::WriteRobotYaml(robot, folder / "robot.yaml")));
  const auto [x, y, yaw] = scenario.start;
  const std::string summary = Rumbo(
      {"replay", folder.Write("a.mcap", bag.Bytes()), "--robot", folder / "robot.yaml", "--map",
       folder / "map.yaml", fmt::format("--start={},{},{}", x, y, yaw), "--out", folder / "e.csv"});
  EXPECT_TRUE(Contains(summary, "\"/points\" is used as lidars[0]"));
  const Evaluation result =
      Evaluate(PairByTime(Value(formats::ReadTrack(folder / "e.csv")), recording.truth));
  fmt::print("{}RMSE {:.4f} m, worst {:.4f} m\n", summary, result.position_m.rms,
             result.position_m.max);
  EXPECT_LT(result.position_m.max, 0.03);
  EXPECT_GT(result.tracking, 0.99);
}

TEST_F(Bags, ACloudsTimesAreReadInAnyDriversWayAndAHugeOneIsPassedOver) {
  sim::World room;
  room.AddBox({}, 8, 6);
  Random random(1);
  std::vector<CloudPoint> points =
      RingLidar{.columns = 90}.Sweep(room, {.truth = {{}}}, kSecond, random);
  for (CloudPoint& point : std::span(points).first(16)) point.intensity = 200;
  for (const auto& [format, field] : {std::pair(Format::kRos1, "time"),
                                      {Format::kSqlite, "t"},
                                      {Format::kMcapWithXcdr2, "timestamp"}}) {
    BagWriter bag(format);
    bag.AddTransform("/tf_static", "base_link", "rings", 1, RingLidar().mount);
    bag.AddCloud("/points", "rings", 1'700'000'000 * kSecond, points, field);
    bag.AddRaw("/points", "sensor_msgs/PointCloud2", 1'700'000'001 * kSecond,
               std::string(17 << 20, '\0'));
    const Scan scan = std::get<Scan>(Value(Read(bag.Bytes())).at(0).data);
    EXPECT_NEAR(scan.angle_increment_rad / scan.time_increment_s, -20 * kPi, 0.5) << field;
    EXPECT_EQ(std::ranges::count(scan.intensities, 200.0F), 1);
    EXPECT_TRUE(Contains(warnings, "or over 16 MiB"));
  }
}

TEST_F(Bags, NavSatFixAnchorsAMapOnWhichItThenFindsTheRobot) {
  scenario = sim::Yard(DriveType::kDifferential, 1);
  scenario.drive_s = 40;
  scenario.hardware.described.fixes[0].position_sigma_m = 0.02;
  const Recording recording = Record(scenario);
  const Georeference place = {{-33.86, 151.2, 40}, 2};
  BagWriter bag(Format::kSqlite);
  bag.AddTransform("/tf_static", "base_link", "antenna", 1,
                   scenario.hardware.described.fixes[0].robot_from_sensor);
  bag.AddTransform("/tf_static", "base_link", "laser", 1,
                   scenario.hardware.described.lidars[0].robot_from_lidar);
  bag.AddNavSatFix("/fix", kSecond, {1, 1, 1}, 0.02, /*status=*/-1);
  for (const Reading& reading : recording.readings) {
    AddWheels(reading, bag);
    if (reading.kind() == ReadingKind::kScan) bag.AddScan("/scan", "laser", reading);
    if (const auto* fix = std::get_if<Fix>(&reading.data))
      bag.AddNavSatFix("/fix", reading.stamp, Unproject(place, std::get<Point2>(fix->position)),
                       0.02);
  }
  ASSERT_TRUE(IsOk(formats::WriteRobotYaml(robot, folder / "robot.yaml")));
  const Words input = {folder.Write("a.db3", bag.Bytes()), "--robot", folder / "robot.yaml"};
  EXPECT_TRUE(
      Contains(Rumbo(Words{"replay"} + input), "\"/fix\" is left out: no map states its place"));
  Rumbo(Words{"map", "--out", folder / "map"} + input);
  EXPECT_NEAR(nlohmann::json::parse(
                  Rumbo({"inspect", folder / "map/map.yaml", "--json"}))["georeference"]["yaw_rad"],
              2, 0.01);
  Rumbo(Words{"replay", "--map", folder / "map/map.yaml", "--out", folder / "e.csv"} + input);
  const TrackPoint end = Value(formats::ReadTrack(folder / "e.csv")).back();
  EXPECT_EQ(end.status, TrackingStatus::kTracking);
  EXPECT_TRUE(Near(scenario.start * end.pose, recording.truth.back().pose, 0.3, 0.05));
}

}  // namespace
}  // namespace rumbo::test
