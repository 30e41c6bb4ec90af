#include "tests/client/bags.h"

#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/ros/writing/bag_log_writer.h"
#include "client/formats/track_files.h"
#include "server/store/sqlite.h"
#include "tests/support/network.h"

namespace rumbo::test {
namespace {

using Json = nlohmann::json;

// A simulated drive as its robot would have recorded it.
BagWriter Bagged(Format format, const sim::Scenario& scenario, bool has_truth = true) {
  const Recording recording = Record(scenario);
  BagWriter bag(format);
  bag.AddTransform("/tf_static", "base_link", "/mast", 1, {0.05, 0, kPi});
  bag.AddTransform("/tf_static", "mast", "laser", 1, {-0.1, 0, kPi});
  for (const Reading& reading : recording.readings) {
    if (reading.kind() == ReadingKind::kScan) {
      bag.AddScan("/scan", "laser", reading);
      bag.AddRaw("/camera", "sensor_msgs/Image", reading.stamp, std::string(999, 'x'));
    } else if (const auto* imu = std::get_if<ImuSample>(&reading.data)) {
      bag.AddImu("/imu", reading.stamp, {0, imu->gyro_z_rad_per_s, 0}, {0, 9.8, 0});
    } else if (const auto* wheels = std::get_if<Encoders>(&reading.data)) {
      const double tick_rad = 2 * kPi / scenario.hardware.drive.ticks_per_revolution;
      bag.AddJoints(
          "/joint_states", reading.stamp, {"right_wheel", "arm", "left_wheel"},
          {WrapAngle(wheels->ticks[1] * tick_rad), 1, WrapAngle(wheels->ticks[0] * tick_rad)});
      if (has_truth) bag.AddPose("/mocap", reading.stamp, recording.TruthAt(reading.stamp));
    }
  }
  return bag;
}

TEST_F(Bags, EveryContainerGivesTheSameReadingsWholeSplitOrCutShort) {
  const std::vector<Reading> expected = Value(Read(Bagged(Format::kRos1, scenario).Bytes()));
  EXPECT_EQ(expected.size(), Record(scenario).readings.size());
  for (const auto& [format, compression] : {std::pair(Format::kRos1, ""),
                                            {Format::kRos1, "bz2"},
                                            {Format::kRos1, "lz4"},
                                            {Format::kMcap, ""},
                                            {Format::kMcap, "zstd"},
                                            {Format::kMcap, "lz4"},
                                            {Format::kMcapWithXcdr2, ""},
                                            {Format::kSqlite, ""},
                                            {Format::kSqlite, "zstd"}}) {
    SCOPED_TRACE(std::to_string(static_cast<int>(format)) + compression);
    const BagWriter bag = Bagged(format, scenario);
    const std::string whole = bag.Bytes(compression);
    EXPECT_TRUE(Value(Read(whole)) == expected);
    EXPECT_FALSE(Contains(warnings, "cut short"));
    EXPECT_TRUE(Value(Read(Compressed(whole, "zstd"))) == expected);

    const Scratch split;
    for (std::size_t part = 0; part < 12; ++part)
      split.Write("run_" + std::to_string(part), bag.Bytes(compression, part, 12));
    EXPECT_TRUE(Value(ReadPath(split.path())) == expected);
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(split.path()), {}), 12);

    const std::vector<Reading> held = Value(Read(whole.substr(0, whole.size() * 2 / 3)));
    EXPECT_TRUE(
        Within(static_cast<double>(held.size()) / static_cast<double>(expected.size()), 0.4, 0.85));
    EXPECT_TRUE(Contains(warnings, "cut short"));
  }
}

TEST_F(Bags, WhatACrashedRecorderLeftInSqlitesLogIsRead) {
  BagWriter bag(Format::kSqlite);
  bag.AddScan("/scan", "laser", kScan);
  server::Sqlite recorder(folder.Write("run.db3", bag.Bytes()));
  recorder.Run("PRAGMA journal_mode = WAL");
  recorder.Run("INSERT INTO messages SELECT NULL, topic_id, timestamp, data FROM messages");
  const std::string before = folder.Read("run.db3") + folder.Read("run.db3-wal");
  EXPECT_EQ(Value(ReadPath(folder.path())).size(), 2);
  EXPECT_TRUE(folder.Read("run.db3") + folder.Read("run.db3-wal") == before);
}

TEST_F(Bags, MountsComeFromTfOrGravityUnlessDescribed) {
  Value(Read(Bagged(Format::kMcap, scenario).Bytes()));
  EXPECT_TRUE(Near(robot.lidars.at(0).robot_from_lidar, {0.15, 0, 0}, 1e-9, 1e-9));
  EXPECT_NEAR(robot.imu.roll_rad, kPi / 2, 1e-9);
  EXPECT_TRUE(Contains(warnings, "gravity is along"));

  BagWriter bag(Format::kRos1);
  bag.AddScan("/front", "front", kScan);
  EXPECT_TRUE(Value(Read(bag.Bytes())) == std::vector{kScan});
  EXPECT_TRUE(Contains(warnings, "tf does not say where \"front\" is"));
  bag.AddScan("/rear", "rear", kScan);
  bag.AddTransform("/tf", "base_link", "front", 1, {0.3, 0, 0});
  bag.AddTransform("/tf", "base_link", "rear", 1, {-0.3, 0.1, 2}, kPi);
  EXPECT_EQ(std::get<Scan>(Value(Read(bag.Bytes())).at(1).data).lidar, 1);
  EXPECT_TRUE(robot.lidars.at(1).upside_down && !robot.lidars[0].upside_down);
  EXPECT_TRUE(Near(robot.lidars[1].robot_from_lidar, {-0.3, 0.1, 2}, 1e-9, 1e-9));
}

TEST_F(Bags, ARealChoiceIsListedWithItsFlag) {
  BagWriter bag(Format::kSqlite);
  bag.AddScan("/raw", "laser", kScan);
  bag.AddScan("/filtered", "laser", kScan);
  EXPECT_TRUE(
      Fails(Read(bag.Bytes()).status(), R"(choose among "/filtered", "/raw" with --scan-topic)"));
  topics.scans = {"missing"};
  EXPECT_TRUE(Fails(Read(bag.Bytes()).status(), "--scan-topic \"missing\" is not among"));
  topics.scans = {"raw"};
  EXPECT_EQ(Value(Read(bag.Bytes())).size(), 1);

  topics.scans = {"none"};
  EXPECT_TRUE(Fails(Read(bag.Bytes()).status(), "no usable sensor"));
  for (const Stamp stamp : {kSecond, 2 * kSecond})
    bag.AddTransform("/tf", "odom", "base_link", stamp, {ToSeconds(stamp), 0, 0});
  bag.AddOdometry("/ground_truth", "world", kSecond, {9, 9, 0});
  EXPECT_TRUE(Value(Read(bag.Bytes())).at(1) == (Reading{2 * kSecond, OdometryPose{{2, 0, 0}}}));
  bag.AddOdometry("/odom", "odom", kSecond, {}, {0.5, 0, 0.25});
  bag.AddOdometry("/odometry/filtered", "odom", kSecond, {});
  EXPECT_TRUE(Value(Read(bag.Bytes())).at(0) ==
              (Reading{kSecond, OdometryVelocity{{0.5, 0, 0.25}}}));
  EXPECT_TRUE(Contains(
      warnings,
      R"(using "/odom"; choose among "/odom", "/odometry/filtered" with --odometry-topic)"));
}

TEST_F(Bags, WheelsAreFoundByNameAndMayCountTicks) {
  robot.drive->type = DriveType::kMecanum;
  robot.drive->wheelbase_m = 0.4;
  for (const Words& names :
       {Words{"rr", "fl", "rl", "fr"}, {"back_right", "front_left", "back_left", "front_right"}}) {
    BagWriter bag(Format::kMcap);
    bag.AddJoints("/wheels", kSecond, names, {40, 10, 30, 20});
    EXPECT_TRUE(Value(Read(bag.Bytes())).at(0) ==
                (Reading{kSecond, Encoders{{10, 20, 30, 40}, 4}}));
    EXPECT_TRUE(Contains(warnings, "taking them for ticks"));
  }
  BagWriter bag(Format::kMcap);
  bag.AddJoints("/wheels", kSecond, {"m1", "m2"}, {1, 2});
  EXPECT_FALSE(Read(bag.Bytes()).ok());
  EXPECT_TRUE(Contains(warnings, "--wheel-joint"));
  topics.wheel_joints = {"m2", "m1"};
  EXPECT_TRUE(Value(Read(bag.Bytes())).at(0) == (Reading{kSecond, Encoders{{2, 1}, 2}}));
}

TEST_F(Bags, ASimulatedOneGivesTheEstimatesOfTheSameLogAsAFolder) {
  for (const Words& flags : {Words{"--drive", "mecanum", "--reflectors"},
                             Words{"--drive", "tricycle"}, Words{"--site", "yard"}}) {
    Rumbo(Words{"simulate", "--duration", "20", "--out", folder / "log"} + flags);
    // With no mount, which tf must give.
    Robot described = Value(formats::ReadRobotYaml(folder / "log/robot.yaml"));
    described.lidars[0].robot_from_lidar = {};
    ASSERT_TRUE(IsOk(formats::WriteRobotYaml(described, folder / "bare.yaml")));
    const auto end_of = [&](const std::string& log, const std::string& description,
                            const Words& more) {
      Rumbo(Words{"replay", folder / log, "--robot", folder / description, "--map",
                  folder / "log/map.yaml", "--out", folder / "e.csv",
                  "--start=" +
                      std::string(absl::StripAsciiWhitespace(folder.Read("log/start.txt")))} +
            more);
      return Value(formats::ReadTrack(folder / "e.csv")).back().pose;
    };
    const Pose2 expected = end_of("log", "log/robot.yaml", {});
    for (const char* name : {"a.bag", "a.mcap"}) {
      Rumbo(Words{"simulate", "--duration", "20", "--out", folder / name} + flags);
      const Words fixes = flags[1] == "yard" ? Words{"--fix-topic", "/fix_pose"} : Words{};
      EXPECT_TRUE(Near(end_of(name, "bare.yaml", fixes), expected, 0.003, 0.001))
          << name << flags[1];
    }
    std::filesystem::remove_all(folder / "log");
  }
}

TEST_F(Bags, AScanThatArrivesBeforeItsSweepCouldEndIsStampedAtThatEnd) {
  const Scan scan = {0, -1, 0.5, 0.025, 0.25, 8, {1, 2, 3, 4}};
  for (const auto& [after, offset_s] :
       {std::pair<Stamp, double>(2 * kMillisecond, 0.1), {105 * kMillisecond, 0}, {0, 0}}) {
    auto bag = Value(formats::ros::BagLogWriter::Create(folder / "a.mcap", {}));
    for (const Stamp stamp : {kSecond, 2 * kSecond})
      ASSERT_TRUE(IsOk(bag.Write({stamp, scan}, stamp + after)));
    ASSERT_TRUE(IsOk(bag.Close()));
    EXPECT_EQ(Value(ReadPath(folder / "a.mcap")).size(), 2);
    EXPECT_NEAR(robot.lidars[0].time_offset_s, offset_s, 1e-6);
  }
}

TEST_F(Bags, TheTutorialRunsAndReachesMillimetres) {
  std::string script = "set -e; PATH=" RUMBO_BIN
                       ":$PATH; cd \"$0\"; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n";
  std::ifstream page(Source("docs/tutorial.md"));
  bool is_code = false;
  for (std::string line; std::getline(page, line);) {
    if (line.starts_with("```")) {
      is_code = line == "```sh";
    } else if (is_code) {
      script += line + "\n";
    }
  }
  const std::string address = Loopback(FreePort());
  const std::string out = Succeed(
      {"bash", "-c",
       absl::StrReplaceAll(script, {{"127.0.0.1:50051", address}, {"--rate 4 ", "--rate 50 "}}),
       folder.path()},
      {"RUMBO_LISTEN=" + address, "RUMBO_HTTP=127.0.0.1:0"});
  for (const char* text : {"LINEAR MATRIX", "loop closures", "site@1  TRACKING", "found"})
    EXPECT_TRUE(Contains(out, text));
  const auto score = nlohmann::json::parse(
      Rumbo({"eval", folder / "estimates.csv", folder / "drive.bag", "--align", "--json"}));
  std::cout << score["position_m"] << "\n";
  EXPECT_LT(score["position_m"]["rms"], 0.006);
}

TEST_F(Bags, LiesBombsAndDamageAreRefused) {
  BagWriter bag(Format::kMcap);
  bag.AddScan("/scan", "laser", kScan);
  std::string bytes = bag.Bytes();
  bytes[bytes.find("laser")] = 'L';
  EXPECT_TRUE(Fails(Read(bytes).status(), "checksum is wrong"));
  bytes = bag.Bytes();
  bytes.replace(bytes.find("sensor_msgs") - 14, 8, 8, '\x7F');
  EXPECT_TRUE(Fails(Read(bytes).status(), "the limit is 16 MiB"));

  bag.AddRaw("/scan", "sensor_msgs/LaserScan", kSecond,
             std::string("\0\1\0\0", 4) + std::string(99, '\x7F'));
  EXPECT_EQ(Value(Read(bag.Bytes())).size(), 1);
  EXPECT_TRUE(Contains(warnings, "1 of the 2 messages on \"/scan\" are malformed"));
  bag.AddRaw("/scan", "sensor_msgs/LaserScan", kSecond, std::string(40 << 20, '\0'));
  EXPECT_TRUE(Fails(Read(bag.Bytes("zstd")).status(), "the limit is 16 MiB"));
  EXPECT_TRUE(
      Fails(Read(Compressed("SQLite format 3" + std::string(40 << 20, '\0'), "zstd")).status(),
            "over 200 times its size"));
  EXPECT_TRUE(Fails(Read("#ROSRECORD V1.2\n").status(), "obsolete"));
}

TEST_F(Bags, TheCommandsTakeABagAndItsPoseTopic) {
  scenario = ShortDrive(50);
  const std::string bytes = Bagged(Format::kSqlite, scenario).Bytes();
  const std::string bag = folder.Write("run.db3", bytes);
  const Scratch out;
  ASSERT_TRUE(IsOk(formats::WriteRobotYaml(robot, out / "robot.yaml")));
  const Words input = {folder.path(), "--robot", out / "robot.yaml", "--out"};
  Rumbo(Words{"map"} + input + Words{out / "map"});
  Rumbo(Words{"replay", "--map", out / "map/map.yaml", "--start=0,0,0"} + input +
        Words{out / "e.csv"});
  EXPECT_LT(
      Json::parse(Rumbo({"eval", out / "e.csv", bag, "--align", "--json"}))["position_m"]["rms"],
      0.05);
  Rumbo(Words{"calibrate"} + input + Words{out / "fitted.yaml"});
  EXPECT_NEAR(Value(formats::ReadRobotYaml(out / "fitted.yaml")).drive->wheel_radius_m[0],
              scenario.hardware.drive.wheel_radius_m[0], 3e-4);
  EXPECT_TRUE(Contains(Rumbo(Words{"replay"} + input + Words{bag}, 1), "is an input"));
  EXPECT_TRUE(folder.Read("run.db3") == bytes);

  const Json held = Json::parse(Rumbo({"inspect", bag, "--json"}));
  EXPECT_EQ(held["scans"], held["topics"][0]["messages"]);
  EXPECT_EQ(held["encoders"],
            std::ranges::count(Record(scenario).readings, ReadingKind::kEncoders, &Reading::kind));
  EXPECT_GT(Json::parse(Rumbo({"inspect", out / "map/map.yaml", "--json"}))["occupied"], 1000);
}

TEST_F(Bags, InspectSaysWhatLooksWrong) {
  BagWriter bag(Format::kRos1);
  for (int step = 10; step < 200; ++step) {
    const Stamp stamp = step * 100 * kMillisecond;
    bag.AddOdometry("/odom", "odom", stamp, {step < 150 ? 0.0 : 50.0, 0, step * 0.05});
    bag.AddImu("/imu", stamp, {0, 0, -0.5}, {0, 0, 9.8});
    if (step < 50 || step > 100)
      bag.AddScan("/scan", "laser",
                  {stamp, Scan{0, 0, 0.1, 0, 0, step == 20 ? 0.0 : 9.0, {step == 30 ? 0.F : 1.F}}});
  }
  const std::string report = Rumbo({"inspect", folder.Write("a.bag", bag.Bytes())});
  for (const char* finding : {"scans: silent for 5.2 s", "scans: 1 have no return",
                              "range_max_m must be positive", "odometry: the odometry jumped",
                              "The gyro's turn over theirs is -1.0", "sensor_msgs/LaserScan"}) {
    EXPECT_TRUE(Contains(report, finding));
  }
}

}  // namespace
}  // namespace rumbo::test
