#include <zlib.h>

#include "client/formats/logs/csv_log.h"
#include "client/formats/text/fields.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "sim/warehouse.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

class Logs : public testing::Test {
 protected:
  absl::StatusOr<std::vector<Reading>> Read(const std::string& path) {
    const auto warn = [this](const std::string& warning) { warnings += warning; };
    RUMBO_ASSIGN_OR_RETURN(const auto log, formats::OpenLog(path, robot, warn));
    std::vector<Reading> readings;
    while (true) {
      RUMBO_ASSIGN_OR_RETURN(auto reading, log->Next());
      if (!reading) return readings;
      readings.push_back(*reading);
    }
  }

  absl::StatusOr<std::vector<Reading>> ReadOdometry(const std::string& bytes) {
    scratch.Write("odometry.csv", bytes);
    return Read(scratch.path());
  }

  Scratch scratch;
  Robot robot;
  std::string warnings;
};

std::string Utf16(const std::string& ascii, bool big) {
  std::string bytes = big ? "\xfe\xff" : "\xff\xfe";
  for (const char letter : ascii)
    bytes += big ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

TEST(Stamps, KeepTheirNanoseconds) {
  EXPECT_EQ(formats::ParseStamp("1734567890.123456789"), 1734567890123456789);
  EXPECT_EQ(formats::FormatStamp(1734567890123456789), "1734567890.123456789");
  EXPECT_EQ(formats::FormatStamp(-1500 * kMillisecond), "-1.500000");
}

TEST_F(Logs, AWrittenFolderReadsBackInTheOrderOfDelivery) {
  sim::Scenario scenario = ShortDrive(1, DriveType::kMecanum);
  scenario.hardware.sighter = sim::Hardware::Sighter::kWithIds;
  const std::vector<Reading> readings = Record(scenario).readings;
  formats::CsvLogWriter writer(scratch.path());
  for (const Reading& reading : readings) ASSERT_TRUE(IsOk(writer.Write(reading)));
  ASSERT_TRUE(IsOk(writer.Close()));
  robot = scenario.hardware.described;
  EXPECT_TRUE(Value(Read(scratch.path())) == readings);
}

TEST(Stamps, MayBeDatesOrSmallerUnitsSinceTheEpoch) {
  for (const char* text :
       {"1714564800.25", "1714564800250", "1714564800250000", "1714564800250000000",
        "2024-05-01T12:00:00.25Z", "2024-05-01 12:00:00.250", "2024-05-01T14:00:00.25+02:00",
        "2024-05-01 07:00:00.25-05:00"})
    EXPECT_EQ(formats::ParseAnyStamp(text), 1714564800250 * kMillisecond) << text;
  for (const char* text :
       {"50000000000", "01/05/2024 12:00", "2024-02-30T12:00:00Z", "12:00:00", "infinite-future"})
    EXPECT_FALSE(formats::ParseAnyStamp(text)) << text;
}

TEST_F(Logs, SteeringIntensitiesAndFixesReadBack) {
  for (const DriveType drive : {DriveType::kTricycle, DriveType::kAckermann}) {
    sim::Scenario scenario = sim::Warehouse(drive, 1, 1, {.reflectors = true});
    scenario.drive_s = 1;
    scenario.hardware.fixes = {{.timing = {.rate_hz = 5, .phase = 0.37}, .has_yaw = true}};
    std::vector<Reading> readings = Record(scenario).readings;
    readings.push_back({9 * kSecond, Fix{1, EarthPoint{48.123456789, 7.5, 0}}});
    formats::CsvLogWriter writer(scratch.path());
    for (const Reading& reading : readings) ASSERT_TRUE(IsOk(writer.Write(reading)));
    ASSERT_TRUE(IsOk(writer.Close()));
    robot = scenario.hardware.described;
    EXPECT_TRUE(std::ranges::is_permutation(Value(Read(scratch.path())), readings));
    EXPECT_EQ(warnings, "");
  }
}

TEST_F(Logs, TheLikelyUnitIsNamed) {
  for (const auto& [step_s, increment, range, unit] : {std::tuple(100, 0.01, 2, "milliseconds"),
                                                       {1, 1.0, 2, "degrees"},
                                                       {1, 0.01, 2000, "millimetres"},
                                                       {1, 0.01, 2, ""}}) {
    std::string table = "t,angle_min,angle_increment,range_min,range_max,ranges";
    for (int row = 1; row < 12; ++row) {
      table += "\n" + std::to_string(row * step_s) + ",0," + std::to_string(increment) + ",0,20";
      for (int beam = 0; beam < 30; ++beam)
        table += "," + std::to_string(beam < 20 ? 65535 : range + 0.01 * beam);
    }
    scratch.Write("scans.csv", table);
    warnings.clear();
    EXPECT_EQ(Value(Read(scratch.path())).size(), 11);
    EXPECT_TRUE(*unit == 0 ? warnings.empty() : Contains(warnings, unit)) << warnings;
  }
}

TEST_F(Logs, DamageAndMisnamingDrawWarnings) {
  const std::string nuls(200'000, '\0');
  EXPECT_EQ(
      Value(ReadOdometry("t,x,y,yaw\n1,0,0,0\n2,0" + nuls + "3,0,0,0\n4,0,0,1" + nuls)).size(), 2);
  EXPECT_TRUE(Contains(warnings, "odometry.csv:3: NUL bytes"));
  scratch.Write(
      "scans.csv",
      "t,angle_min,angle_increment,range_min,range_max,ranges\n1,0,0.1,0,9,1,2,3\n2,0,0.1,0,9,1,2");
  scratch.Write("fixes.csv", "t,x,y,theta\n1,2,3,4\n");
  scratch.Write("Encoder.csv", "t,left,right\n");
  EXPECT_EQ(Value(ReadOdometry("t,x,y,yaw\n")).size(), 2);
  for (const char* warning : {"scans.csv:3: the last scan is half written",
                              "\"theta\" is not used; if it is yaw", "name it encoders.csv"})
    EXPECT_TRUE(Contains(warnings, warning));
}

TEST_F(Logs, DropoutsInAReferenceAreSkipped) {
  const auto warn = [this](const std::string& text) { warnings = text; };
  for (const std::string& path :
       {scratch.Write("a.tum", "1 0 0 0 0 0 0 1\n2 nan nan nan nan nan nan nan\n3 0 0 0 0 0 0 0\n"),
        scratch.Write("a.csv", "t,x,y,yaw\n1,0,0,0\n2,NaN,0,0\n3,,,\n")}) {
    EXPECT_EQ(Value(formats::ReadTrack(path, warn)).size(), 1);
    EXPECT_TRUE(Contains(warnings, path + ": 2 rows have no pose"));
  }
}

TEST_F(Logs, CarmenTakesQuarterDegreesAndParamsAndMentionsRawLines) {
  std::string text = "PARAM robot_frontlaser_offset 0.3 host 0\nRAWLASER2 0\nFLASER 401";
  for (int beam = 0; beam < 401; ++beam) text += " 2";
  robot.lidars[0].range_sigma_m = 0.05;
  const std::vector<Reading> readings =
      Value(Read(scratch.Write("log", text + " 1 2 0 1 2 0 1 h 1\n")));
  EXPECT_DOUBLE_EQ(std::get<Scan>(readings.at(1).data).angle_increment_rad, kPi / 720);
  EXPECT_TRUE(robot.lidars == std::vector{(Lidar{{0.3, 0, 0}, false, 0.05})});
  EXPECT_TRUE(Contains(warnings, "RAWLASER lines are skipped"));
}

TEST_F(Logs, CsvAsPeopleSaveItGivesTheCleanResult) {
  const std::string clean = "t,x,y,yaw\n1.5,2.25,-3,0.5\n2,4,5,1e-3\n";
  const std::vector<Reading> expected = {{1500 * kMillisecond, OdometryPose{{2.25, -3, 0.5}}},
                                         {2 * kSecond, OdometryPose{{4, 5, 0.001}}}};
  for (const std::string& bytes : std::vector<std::string>{
           clean, "\xef\xbb\xbf" + clean, Utf16(clean, true), Utf16(clean, false),
           "t,x,y,yaw\r\n1.5,2.25,-3,0.5\r\n2,4,5,1e-3", "t,x,y,yaw\r1.5,2.25,-3,0.5\r2,4,5,1e-3\r",
           "t;x;y;yaw\n1,5;2,25;-3;0,5\n2;4;5;1e-3\n",
           "t\tx\ty\tyaw\n1.5\t2.25\t-3\t0.5\n2\t4\t5\t1e-3\n",
           "Yaw, Y, note, X, T\n0.5, -3,\"a, b\", 2.25, 1.5\n\"1e-3\", +5,, 4, 2\n",
           "Monday's run,,,\n\nt,x,y,yaw,\n\n1.5,2.25,-3,0.5,\n,,,,\n# pause\n2,4,5,1e-3,\n\n"}) {
    EXPECT_TRUE(Value(ReadOdometry(bytes)) == expected) << bytes;
  }
  EXPECT_EQ(warnings, "");
}

TEST_F(Logs, ABadCsvGivesItsNameLineAndCause) {
  const auto error = [this](const std::string& bytes) { return ReadOdometry(bytes).status(); };
  EXPECT_TRUE(Fails(error("t,x,y,yaw\n1,2,3,4\n2,two,3,4\n"), "odometry.csv:3: x is \"two\""));
  EXPECT_TRUE(Fails(error("t,x,y,yaw\n1,2,3\n"), "odometry.csv:2: yaw is missing"));
  EXPECT_TRUE(Fails(error("t,x,y,yaw\n1,5,2,3,4\n"), "odometry.csv:2: 5 cells"));
  EXPECT_TRUE(Fails(error("t;x;y;yaw\n1,5;2.000;3;4\n"), "odometry.csv:2: \"2.000\" is ambiguous"));
  EXPECT_TRUE(Fails(error("t,x,y,yaw\n#N/A,2,3,4\n"), "odometry.csv:2: t is \"#N/A\""));
  EXPECT_TRUE(Fails(error("t,x,y\n"), "odometry.csv:1: the header needs"));
  EXPECT_TRUE(Fails(error("t,x,x,y,yaw\n"), "stands twice"));
  EXPECT_TRUE(Fails(error(""), "is empty"));
  EXPECT_TRUE(Fails(error(std::string(2 << 20, 'x')), "limit of 1 MiB"));
  EXPECT_TRUE(Fails(Read(scratch / "absent").status(), "absent: cannot open"));
}

TEST_F(Logs, OneStrayStampDoesNotHoldBackItsFile) {
  scratch.Write("imu.csv", "t,gyro_z\n1,0\n9999,0\n2,0\n3,0\n");
  const std::vector<Reading> readings = Value(ReadOdometry("t,x,y,yaw\n1.5,0,0,0\n2.5,0,0,0\n"));
  EXPECT_EQ(readings.back().stamp, 3 * kSecond);
}

TEST_F(Logs, CarmenGivesOdometryScansAndTheMount) {
  const std::string text =
      "# comment\nPARAM robot_length 0.5 host 0\nODOM 1 2 0 0.1 0 0 9.5 host 0.5\n"
      "FLASER 3 1.5 81.91 2.5 1 2.25 1.5707963 1 2 1.5707963 10.25 host 1\n"
      "ODOM 1 2 0 0.1 0 0 10.3 host 1.1\nTRUEPOS 1 2 3 1 2 3 10.3 host 1.1\n";
  gzFile file = gzopen((scratch / "log.gz").c_str(), "wb");
  gzputs(file, text.c_str());
  gzclose(file);
  const std::vector<Reading> readings = Value(Read(scratch / "log.gz"));
  ASSERT_EQ(readings.size(), 3);
  EXPECT_TRUE(readings[1] == (Reading{10250 * kMillisecond, OdometryPose{{1, 2, 1.5707963}}}));
  const Scan& scan = std::get<Scan>(readings[2].data);
  EXPECT_EQ(scan.ranges_m, (std::vector<float>{1.5, 81.91, 2.5}));
  EXPECT_DOUBLE_EQ(scan.angle_min_rad + 2 * scan.angle_increment_rad, kPi / 2);
  EXPECT_LT(scan.range_max_m, 50);
  EXPECT_TRUE(Near(robot.lidars.at(0).robot_from_lidar, {0.25, 0, 0}, 1e-6, 1e-6));
}

TEST_F(Logs, CarmenPrefersRobotLaserLinesAndTurnsTheRearLaser) {
  const std::vector<Reading> readings = Value(
      Read(scratch.Write("log",
                         "FLASER 2 1 2 0 0 0 0 0 0 1 h 1\n"
                         "ROBOTLASER1 0 -2 4 0.25 30 0.01 0 2 1 2 1 7 0 0 0 0 0 0 0 0 0 0 0 1 h 1\n"
                         "RLASER 2 3 4 0 0 0 0 0 0 1.1 h 1\n")));
  ASSERT_EQ(readings.size(), 3);
  EXPECT_TRUE(std::get<Scan>(readings[1].data) == (Scan{0, -2, 0.25, 0, 0, 30, {1, 2}}));
  EXPECT_EQ(std::get<Scan>(readings[2].data).lidar, 1);
  EXPECT_EQ(robot.lidars.at(1).robot_from_lidar.yaw, kPi);
}

TEST_F(Logs, ABadCarmenLineIsAnErrorUnlessTheLogWasCutThere) {
  const std::string good = "FLASER 2 1 2 0 0 0 0 0 0 1 h 1\nFLASER 2 1 2 0 0 0 0 0 0 2 h 2\n";
  EXPECT_TRUE(Fails(Read(scratch.Write("log", good + "FLASER 1e9 1 2 3 4\n")).status(),
                    "log:3: FLASER: field 2 counts"));
  EXPECT_TRUE(Fails(Read(scratch.Write("log", "hello\n")).status(), "not a CARMEN log"));
  EXPECT_EQ(Value(Read(scratch.Write("log", good + "FLASER 2 1"))).size(), 4);
  EXPECT_TRUE(Contains(warnings, "cut short"));
}

TEST_F(Logs, RawseedsFindsWhichWayTheOdometryFaces) {
  std::string ranges;
  for (int i = 0; i < 181; ++i) ranges += ", 2.5";
  scratch.Write("Run-SICK_FRONT.csv", "1.5, 181, 0" + ranges + "\n");
  scratch.Write("Run-IMU_STRETCHED.csv",
                "1.25, 7, 0, 0, 9.8, 0.1, 0.2, 0.3, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1\n");
  for (const bool sideways : {false, true}) {
    scratch.Write("Run-ODOMETRY_XYT.csv", std::string("1, 0, 0, 0, 0, 0, 0\n2, 1, 9, 9, ") +
                                              (sideways ? "0, 1, 0\n" : "1, 0, 0\n"));
    const std::vector<Reading> readings = Value(Read(scratch.path()));
    ASSERT_EQ(readings.size(), 4);
    EXPECT_TRUE(readings[1] == (Reading{1250 * kMillisecond, ImuSample{0.1, 0.2, 0.3}}));
    EXPECT_EQ(std::get<Scan>(readings[2].data).ranges_m, std::vector<float>(181, 2.5));
    EXPECT_TRUE(Near(Between(std::get<OdometryPose>(readings[0].data).odom_from_robot,
                             std::get<OdometryPose>(readings[3].data).odom_from_robot),
                     {1, 0, 0}, 1e-9, 1e-9));
  }
  EXPECT_EQ(robot.lidars[0].robot_from_lidar.x, 0.08);
  scratch.Write("Run-SICK_FRONT.csv", "1.5, 181, 0, 1, 2\n");
  EXPECT_TRUE(Fails(Read(scratch.path()).status(), "SICK_FRONT.csv:1: 2 ranges"));
  const auto truth = Value(formats::ReadTrack(
      scratch.Write("GROUNDTRUTH.csv", "1, 2, 3, 0.5, 1, 0, 0, 0, 1, 0, 0, 0, 1\n")));
  EXPECT_TRUE(Near(truth.at(0).pose, {2, 3, 0.5}, 0, 0));
}

TEST_F(Logs, TracksKeepTheLastEstimateOfEachStampInEitherFormat) {
  for (const char* name : {"track.csv", "track.tum"}) {
    formats::TrackWriter writer = Value(formats::TrackWriter::Create(scratch / name));
    writer.Write({.stamp = kSecond});
    writer.Write({kSecond, {5e6, 2, -3}, {1, 0.1, 0.2, 2, 0.3, 3}});
    writer.Write({.stamp = 2 * kSecond});
    ASSERT_TRUE(IsOk(writer.Close()));
    const std::vector<TrackPoint> track = Value(formats::ReadTrack(scratch / name));
    ASSERT_EQ(track.size(), 2);
    EXPECT_TRUE(Near(track[0].pose, {5e6, 2, -3}, 1e-6, 1e-6));
  }
  EXPECT_TRUE(Value(formats::ReadTrack(scratch / "track.csv"))[0].covariance ==
              (Covariance3{1, 0.1, 0.2, 2, 0.3, 3}));
  EXPECT_TRUE(Fails(formats::ReadTrack(scratch.Write("a.tum", "# t\n1 2 3\n")).status(),
                    "a.tum:2: a TUM line"));
  EXPECT_TRUE(Fails(formats::WriteFile("/dev/full", "x"), "No space left"));
}

}  // namespace
}  // namespace rumbo::test
