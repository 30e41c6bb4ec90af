#include <algorithm>

#include "absl/strings/str_split.h"
#include "client/formats/logs/bag_track.h"
#include "client/formats/logs/log.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "core/map/prepared_map.h"
#include "tests/fuzz/bag_writer.h"
#include "tests/fuzz/targets.h"
#include "tests/support/scratch.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

using Format = BagWriter::Format;

void Ignore(const std::string& /*warning*/) {}

// The input is cut at form feeds into files of these names, in a folder that `read` is given.
FuzzTarget OnFiles(const std::vector<std::string>& names,
                   const std::function<bool(const Scratch&)>& read,
                   std::vector<std::string> seeds) {
  const auto accepts = [names, read,
                        folder = std::make_shared<Scratch>()](const std::string& input) {
    const std::vector<std::string> parts =
        absl::StrSplit(input, absl::MaxSplits('\f', static_cast<int>(names.size()) - 1));
    for (std::size_t i = 0; i < names.size(); ++i) {
      std::filesystem::remove(*folder / names[i]);
      if (i < parts.size() && !parts[i].empty()) folder->Write(names[i], parts[i]);
    }
    return read(*folder);
  };
  return {accepts, std::move(seeds)};
}

bool ReadsAsLog(const std::string& path, DriveType drive = DriveType::kDifferential) {
  Robot robot = {.drive = Drive{drive, {0.1}, 100, 0.5, 0.5}};
  const auto log = formats::OpenLog(path, robot, Ignore, {.takes_earth_fixes = true});
  while (log.ok()) {
    const auto reading = (*log)->Next();
    if (!reading.ok() || !*reading) return reading.ok();
  }
  return false;
}

bool PreparesASite(const Scratch& folder) {
  folder.Write("map.pgm", "P2 4 4 9 0 0 0 0 0 9 9 9 0 9 9 9 0 9 9 9");
  absl::StatusOr<Map> map = formats::ReadMap(folder / "map.yaml", "", Ignore);
  return map.ok() && PreparedMap(*std::move(map)).field.has_value();
}

FuzzTarget BagTarget(Format format, const std::vector<std::string>& compressions) {
  BagWriter bag(format);
  bag.AddTransform("/tf", "base_footprint", "laser", 1, {0.1, 0, 0}, kPi);
  for (const Stamp stamp : {kSecond, 2 * kSecond}) {
    bag.AddScan("/scan", "laser", {stamp, Scan{0, -1, 0.5, 0.001, 0.1, 8, {1, 2, 3}}});
    bag.AddImu("/imu", stamp, {0, 0, 1}, {0, 9.8, 0});
    bag.AddJoints("/joint_states", stamp, {"left_wheel", "right_wheel"}, {0.5, 1});
    bag.AddTransform("/tf", "odom", "base_footprint", stamp, {ToSeconds(stamp), 0, 0});
    bag.AddPose("/truth", stamp, {1, 2, 3});
  }
  std::vector<std::string> seeds = {bag.Bytes()};
  bag.AddOdometry("/odom", "odom", kSecond, {1, 2, 3});
  for (const std::string& compression : compressions) seeds.push_back(bag.Bytes(compression));
  seeds.push_back(Compressed(seeds[0], "zstd"));
  const auto read = [](const Scratch& folder) {
    return ReadsAsLog(folder / "bag") && formats::ReadBagTrack(folder / "bag", "", Ignore).ok();
  };
  return OnFiles({"bag"}, read, seeds);
}

// Clouds from a joint that moves, fixes, steering, and a map to odom.
FuzzTarget SensorsTarget() {
  std::vector<std::string> seeds;
  for (const auto& [format, time_field] : {std::pair(Format::kRos1, "time"),
                                           {Format::kSqlite, "t"},
                                           {Format::kRos1, "timestamp"},
                                           {Format::kMcapWithXcdr2, "time"}}) {
    BagWriter bag(format);
    for (const Stamp stamp : {2 * kSecond, kSecond}) {
      for (const auto& [parent, child] :
           {std::pair("map", "odom"), {"odom", "base_link"}, {"base_link", "rings"}})
        bag.AddTransform("/tf", parent, child, stamp, {0, 0, ToSeconds(stamp)}, 0.1);
      bag.AddCloud("/points", "rings", stamp,
                   {{2, 0, 1, 9, 0}, {0, 2, 1, 0, 0.025F}, {-2, 0, 0, 0, 0.05F}}, time_field);
      bag.AddNavSatFix("/fix", stamp, {48, 8, 200}, 0.5);
      bag.AddJoints("/joint_states", stamp,
                    {"rear_left_wheel", "rear_right_wheel", "left_steer", "right_steer"},
                    {0.5, 1, 0.2, 0.3});
    }
    seeds.push_back(bag.Bytes());
  }
  const auto read = [](const Scratch& folder) {
    return ReadsAsLog(folder / "bag", DriveType::kAckermann) &&
           formats::ReadBagTrack(folder / "bag", "tf", Ignore).ok();
  };
  return OnFiles({"bag"}, read, seeds);
}

}  // namespace

std::map<std::string, FuzzTarget> FileTargets() {
  const auto is_log = [](const Scratch& folder) { return ReadsAsLog(folder.path()); };
  const std::string map =
      "image: map.pgm\nresolution: 0.05\norigin: [1, 2, nan]\nnegate: 1\nmode: scale\nfree_thresh: "
      "0.25\n\f";
  return {
      {"csv_log",
       OnFiles(
           {"encoders.csv", "odometry.csv", "imu.csv", "scans.csv", "sightings.csv"}, is_log,
           {"t,left,right\n1,2,3\n\ft;vx;yaw_rate\r\n1,5;2;3\r\n\fTitle\nT\tgyro_z\n1\t\"2\"\n\f"
            "t,lidar,angle_min,angle_increment,range_min,range_max,ranges\n1,0,0,0.1,0,9,1,nan,,"
            "2\n\f"
            "t,range,bearing,id\n1,2,3,4\n1,2,3,\n"})},
      {"csv_sensors", OnFiles({"encoders.csv", "fixes.csv", "scans.csv"},
                              [](const Scratch& folder) {
                                return ReadsAsLog(folder.path(), DriveType::kTricycle);
                              },
                              {"t,drive,steering\n2024-05-01T12:00:00.5+02:00,2,0.3\n\ft,sensor,x,"
                               "y,latitude,longitude,yaw,sigma\n"
                               "1714564800250,1,2,3,,,0.5,0.1\n1714564800350,,,,48,8,,\n\f"
                               "t,angle_min,angle_increment,range_min,range_max,ranges,"
                               "intensities\n1,0,0.1,0,9,1,2,30,40\n"})},
      {"bag_sensors", SensorsTarget()},
      {"bag_metadata",
       OnFiles({"metadata.yaml", "a.mcap"}, is_log,
               {"rosbag2_bagfile_information:\n  relative_file_paths: [run/a.mcap]\n\f" +
                BagTarget(Format::kMcap, {}).seeds[0]})},
      {"carmen",
       OnFiles({"log"}, [](const Scratch& folder) { return ReadsAsLog(folder / "log"); },
               {"PARAM robot_frontlaser_offset 0.3\nRAWLASER1\nFLASER 3 1 2 3 0 0 0 0 0 0 1 host "
                "1\nODOM 1 2 3 0 0 0 5 host 5\n"
                "ROBOTLASER2 0 -1 2 1 50 0 0 2 1 2 1 7 0 0 0 0 0 0 0 0 0 0 0 6 host 6\n"})},
      {"rawseeds", OnFiles({"ODOMETRY_XYT.csv", "IMU_STRETCHED.csv", "SICK_FRONT.csv"}, is_log,
                           {"1,0,0,0,0,0,0\n2,0,0,0,0,4,0\n\f1,0,0,0,0,0,0,1\n\f1,181,0" +
                            Repeated(",1", 181) + "\n"})},
      {"robot_yaml",
       OnFiles(
           {"robot.yaml"},
           [](const Scratch& folder) { return formats::ReadRobotYaml(folder / "robot.yaml").ok(); },
           {"drive: {type: mecanum, wheel_radius_m: [0.1], ticks_per_revolution: "
            "9, track_m: 1, wheelbase_m: 1}\n"
            "lidars:\n  - mount: {x_m: 1, upside_down: true}\n    keep: "
            "{range_max_m: 9}\nimu:\n  mount: {roll_rad: 1}\nfixes: [{mount: {x_m: 1}}]\n"})},
      {"map", OnFiles({"map.yaml", "map.pgm"},
                      [](const Scratch& folder) {
                        return formats::ReadMap(folder / "map.yaml", "", Ignore).ok();
                      },
                      {map + "P5\n# note\n2 2\n255\nabcd", map + "P2 2 1 9 0 9",
                       map + "P6 1 1 65535 aabbcc",
                       "georeference: {latitude_deg: 48, longitude_deg: 8, yaw_rad: 1}"})},
      {"site", OnFiles({"map.yaml", "walls.csv", "views.csv", "weights.csv"}, PreparesASite,
                       {"image: map.pgm\nresolution: 0.5\norigin: [0, 0, 0]\nwalls: "
                        "walls.csv\nviews: views.csv\nweights: weights.csv\n"
                        "zones: [{name: a, kind: changing, polygon: [[1, 1], [2, 1], [2, 2]]}]\n"
                        "stations: [{name: b, pose: [1, 1, 0], view: 1}]\n"
                        "\fx1,y1,x2,y2,checksum\n0,1.5,2,1.5,1\n\fview,x1,y1,x2,y2\n1,0,1,1,"
                        "1\n\fcolumn,row,percent\n1,3,40\n"})},
      {"tables", OnFiles({"table"},
                         [](const Scratch& folder) {
                           const std::string path = folder / "table";
                           return std::ranges::max({formats::ReadLandmarks(path).ok(),
                                                    formats::ReadWaypoints(path).ok(),
                                                    formats::ReadTrack(path).ok()});
                         },
                         {"id,x,y,radius,reflector\n1,2,3,0.1,1\n", "1 2 3 0 0 0 0 1\n",
                          "t,x,y,yaw,status\n1,2,3,4,LOST\n",
                          std::string("\xFF\xFEx\0,\0y\0\n\0"
                                      "1\0,\0"
                                      "2\0",
                                      16)})},
      {"ros1_bag", BagTarget(Format::kRos1, {"", "bz2", "lz4"})},
      {"mcap", BagTarget(Format::kMcap, {"", "zstd", "lz4"})},
      {"sqlite_bag", BagTarget(Format::kSqlite, {"", "zstd"})},
  };
}

}  // namespace rumbo::test
