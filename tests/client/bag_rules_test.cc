// Bags are read as ROS would read them.

#include "client/formats/logs/bag_track.h"
#include "tests/client/bags.h"

namespace rumbo::test {
namespace {

Reading ScanAt(Stamp stamp, double time_increment_s = 0) {
  return {stamp, Scan{0, -1, 0.5, time_increment_s, 0.25, 8, {1, 2, 3, 4}}};
}

void AddOdometryToTf(const std::string& topic, const std::string& prefix, double speed,
                     BagWriter& bag) {
  for (const int second : {1, 2})
    bag.AddTransform(topic, prefix + "odom", prefix + "base_link", second * kSecond,
                     {speed * second, 0, 0});
}

TEST_F(Bags, OnlyAWrittenMountOutranksTf) {
  BagWriter bag(Format::kRos1);
  bag.AddTransform("/tf_static", "base_link", "laser", 1, {9, 9, 0});
  bag.AddTransform("/tf_static", "base_link", "laser", 2, {0.3, 0, 1});
  bag.AddOdometry("/odom", "odom", kSecond, {});
  bag.AddScan("/scan", "laser", kScan);
  described_lidars[0].range_sigma_m = 0.05;
  Value(Read(bag.Bytes()));
  EXPECT_TRUE(Near(robot.lidars.at(0).robot_from_lidar, {0.3, 0, 1}, 1e-9, 1e-9));
  EXPECT_EQ(robot.lidars[0].range_sigma_m, 0.05);
  EXPECT_TRUE(Contains(warnings, "\"base_footprint\", which tf does not place"));
  topics.given.lidars[0] = true;
  Value(Read(bag.Bytes()));
  EXPECT_EQ(robot.lidars.at(0).robot_from_lidar, Pose2{});
}

TEST_F(Bags, EachFrameIsALidarAndOneThatSeesNoWallsIsLeftOut) {
  BagWriter bag(Format::kMcap);
  for (const auto& [topic, frame, roll_rad] :
       {std::tuple("/scan", "front", 0.0), {"/scan", "rear", 0.0}, {"/up", "up", kPi / 2}}) {
    bag.AddTransform("/tf_static", "base_link", frame, 1, {}, roll_rad);
    bag.AddScan(topic, frame, kScan);
  }
  EXPECT_EQ(Value(Read(bag.Bytes())).size(), 2);
  EXPECT_EQ(robot.lidars.size(), 2);
  EXPECT_EQ(uses["/scan"], "used as lidars[0] and lidars[1]");
  EXPECT_TRUE(Contains(warnings, "\"/up\" is left out: it scans a plane that is tilted"));
}

TEST_F(Bags, AMountOnAJointIsFollowedUnlessItOnlyRises) {
  for (const double pan_rad : {0.0, 1.0}) {
    BagWriter bag(Format::kRos1);
    bag.AddTransform("/tf_static", "turret", "laser", 1, {0.2, 0, 0});
    for (const int step : {0, 1}) {
      bag.AddTransform("/tf", "base_link", "turret", (1 + step) * kSecond,
                       Eigen::Translation3d(0.5, 0, 1 + step) *
                           Eigen::AngleAxisd(pan_rad * step, Eigen::Vector3d::UnitZ()));
    }
    bag.AddScan("/scan", "laser", ScanAt(1500 * kMillisecond, 0.03125));
    const Scan scan = std::get<Scan>(Value(Read(bag.Bytes())).at(0).data);
    EXPECT_TRUE(Near(scan.mount.value_or(robot.lidars[0].robot_from_lidar),
                     Pose2{0.5, 0, pan_rad / 2} * Pose2{0.2, 0, 0}, 1e-9, 1e-9));
    EXPECT_EQ(scan.mount.has_value(), pan_rad != 0);
    EXPECT_NEAR(scan.angle_increment_rad, 0.5 + pan_rad * 0.03125, 1e-9);
  }
}

TEST_F(Bags, SensorsAreThoseOfTheRobotThatCarriesTheLidar) {
  for (const bool has_one_tf : {false, true}) {
    BagWriter bag(Format::kSqlite);
    for (const std::string name : {"r1", "r2"}) {
      const std::string tf = has_one_tf ? "/tf" : "/" + name + "/tf";
      const std::string prefix = has_one_tf ? name + "/" : "";
      AddOdometryToTf(tf, prefix, name == "r1" ? 1 : 2, bag);
      bag.AddTransform(tf + "_static", prefix + "base_link", prefix + "laser", 1,
                       {name == "r1" ? 0.1 : 0.2, 0, 0});
      if (name == "r2") bag.AddScan("/r2/scan", prefix + "laser", kScan);
    }
    if (!has_one_tf) bag.AddImu("/r1/imu", kSecond, {}, {});
    const std::vector<Reading> readings = Value(Read(bag.Bytes()));
    EXPECT_EQ(readings.size(), 3);
    EXPECT_TRUE(readings.back() == (Reading{2 * kSecond, OdometryPose{{4, 0, 0}}}));
    EXPECT_NEAR(robot.lidars.at(0).robot_from_lidar.x, 0.2, 1e-9);
    EXPECT_EQ(uses["/r1/imu"], has_one_tf ? "" : "left out: it is another robot's");
  }
}

TEST_F(Bags, OnlyTheGyrosVerticalAxisMustBeMeasured) {
  for (const auto& [variances, is_used] : {std::pair(std::array{1e6, 1e6, 1e-4}, true),
                                           {{-1, 0, 1e-4}, true},
                                           {{1e-4, 1e-4, 1e6}, false},
                                           {{-1, 0, 0}, false}}) {
    BagWriter bag(Format::kRos1);
    bag.AddScan("/scan", "laser", kScan);
    bag.AddImu("/imu", kSecond, {0, 0, 0.5}, {0, 0, 9.8}, variances);
    EXPECT_EQ(Value(Read(bag.Bytes())).size(), is_used ? 2 : 1);
    EXPECT_NE(Contains(warnings, "\"/imu\" is left out"), is_used);
  }
}

TEST_F(Bags, ZerosFromAJointPublisherAreLeftOutAndOtherJointsDecideNothing) {
  for (const bool has_encoders : {false, true}) {
    BagWriter bag(Format::kMcap);
    bag.AddScan("/scan", "laser", kScan);
    for (int step = 1; step <= 5; ++step) {
      bag.AddJoints("/joint_states", step * kSecond, {"left_wheel", "right_wheel"}, {0, 0});
      if (has_encoders)
        bag.AddJoints("/joint_states", step * kSecond + 1, {"pan", "left_wheel", "right_wheel"},
                      {0.3, 10.0 * step, 20.0 * step});
    }
    const std::vector<Reading> readings = Value(Read(bag.Bytes()));
    EXPECT_EQ(readings.size(), has_encoders ? 6 : 1);
    EXPECT_TRUE(Contains(warnings, has_encoders ? "a second publisher" : "always at zero"));
    EXPECT_TRUE(!has_encoders ||
                readings.back().data == decltype(Reading::data)(Encoders{{50, 100}}));
  }
}

TEST_F(Bags, SteeredWheelsAreFoundByName) {
  robot.drive = {DriveType::kTricycle, {0.1}, 2 * kPi, 0, 2};
  BagWriter forklift(Format::kRos1);
  forklift.AddJoints("/joint_states", kSecond, {"steering_joint"}, {0.25});
  forklift.AddJoints("/joint_states", kSecond,
                     {"left_wheel", "right_wheel", "traction_joint", "fork"}, {1, 2, 7.5, 0.1});
  EXPECT_TRUE(Value(Read(forklift.Bytes())) ==
              std::vector{(Reading{kSecond, Encoders{{7.5}, 1, 0.25}})});

  robot.drive->type = DriveType::kAckermann;
  BagWriter car(Format::kRos1);
  car.AddJoints("/joint_states", kSecond,
                {"front_left_wheel", "front_right_wheel", "rear_right_wheel", "rear_left_wheel",
                 "left_steering", "right_steering", "steering_wheel"},
                {1, 2, 8.5, 7.5, std::atan(2 / 4.5), std::atan(2 / 5.5), 4});
  const Encoders encoders = std::get<Encoders>(Value(Read(car.Bytes())).at(0).data);
  EXPECT_EQ(encoders.ticks, (std::array<double, 4>{7.5, 8.5}));
  EXPECT_NEAR(encoders.steering_rad.value(), std::atan(2 / 5.0), 1e-12);
}

TEST_F(Bags, OdometryFarFromItsOriginMovesAndOneInAWorldFrameIsNamed) {
  for (const char* frame : {"odom", "world"}) {
    BagWriter bag(Format::kRos1);
    bag.AddScan("/scan", "laser", kScan);
    for (const int step : {1, 2})
      bag.AddOdometry("/odometry", frame, step * kSecond, {5e6 + step, 4e5, 0});
    const bool is_used = Value(Read(bag.Bytes())).back().kind() == ReadingKind::kOdometryPose;
    EXPECT_EQ(is_used, frame == std::string("odom"));
    EXPECT_NE(Contains(warnings, "\"/odometry\" is left out"), is_used);
  }
}

TEST_F(Bags, MessagesAreReadInTimeOrderAndOnlyFromTheFilesListed) {
  BagWriter bag(Format::kSqlite);
  for (const int second : {7, 8, 9, 1, 2, 3, 4})
    bag.AddScan("/scan", "laser", ScanAt(second * kSecond));
  folder.Write("run_0.db3", bag.Bytes());
  folder.Write("converted.db3", bag.Bytes());
  folder.Write("metadata.yaml",
               "rosbag2_bagfile_information:\n  relative_file_paths: [run/run_0.db3]\n");
  const std::vector<Reading> readings = Value(ReadPath(folder.path()));
  EXPECT_EQ(readings.size(), 7);
  EXPECT_TRUE(std::ranges::is_sorted(readings, {}, &Reading::stamp));
}

TEST_F(Bags, OneInBzip2IsUnpackedOnce) {
  BagWriter bag(Format::kRos1);
  bag.AddScan("/scan", "laser", kScan);
  bag.AddImu("/imu", kSecond, {}, {});
  const std::string path = folder.Write("a.bag", bag.Bytes("bz2"));
  const auto held = formats::HoldBag(path, [](const std::string&) {});
  folder.Write("a.bag", "#ROSBAG V2.0\n");
  EXPECT_EQ(Value(ReadPath(path)).size(), 2);
}

TEST_F(Bags, TheReferenceIsNamedAndMayBeMapToOdom) {
  BagWriter bag(Format::kMcap);
  AddOdometryToTf("/tf", "", 1, bag);
  for (const int second : {1, 3})
    bag.AddTransform("/tf", "map", "odom", second * kSecond, {0, 1.0 * second, 0});
  bag.AddPose("/dock", kSecond, {7, 7, 0});
  const std::string path = folder.Write("a.mcap", bag.Bytes());
  const auto warn = [this](const std::string& text) { warnings = text; };
  EXPECT_EQ(Value(formats::ReadBagTrack(path, "", warn)).size(), 1);
  EXPECT_TRUE(Contains(warnings, "taking \"/dock\""));
  EXPECT_TRUE(
      Near(Value(formats::ReadBagTrack(path, "tf", warn)).at(1).pose, {2, 2, 0}, 1e-9, 1e-9));
}

}  // namespace
}  // namespace rumbo::test
