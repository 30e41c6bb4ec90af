#include "client/sdk/outbox.h"
#include "tests/server/served.h"
#include "tests/support/network.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Sdk = Served;

TEST_F(Sdk, BatchesOfAnySizeGiveTheEstimatesOfTheBareFilter) {
  const Recording recording = Record(scenario);
  const std::vector<Estimate> expected = BareEstimates(OnMap(scenario), recording.readings);
  for (const std::size_t size : {1, 7, 500}) {
    const Listener robot(
        endpoint(), Config(),
        {.batch_period = kLongWait, .batch_readings = size, .flush_on_scan = false});
    ASSERT_TRUE(IsOk(robot.Play(recording.readings)));
    EXPECT_TRUE(robot.estimates() == expected) << size;
    EXPECT_EQ(Value(fleet().GetSession("robot")).applied_sequence,
              (expected.size() + size - 1) / size);
  }
}

TEST_F(Sdk, ABatchGoesOutByItselfWithOneEstimate) {
  SessionConfig config = Config();
  config.estimate_every_reading = false;
  const Listener robot(endpoint(), config, {.batch_period = std::chrono::milliseconds(300)});
  ASSERT_TRUE(IsOk(robot->Send({kSecond, Encoders{}})) &&
              IsOk(robot->Send({2 * kSecond, Encoders{}})));
  ASSERT_TRUE(Eventually([&] { return !robot.estimates().empty(); }));
  EXPECT_EQ(robot.estimates().front().stamp, 2 * kSecond);
}

TEST_F(Sdk, TheLongestTimeoutMeansForEver) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot->AwaitOpen(Duration::max())) && IsOk(robot->Send({kSecond, Encoders{}})));
  EXPECT_TRUE(IsOk(robot->AwaitDurable(Duration::max())));
  EXPECT_EQ(Value(FleetClient(endpoint(), Duration::max()).GetSession("robot")).durable_sequence,
            1);
}

TEST_F(Sdk, AMalformedReadingIsDroppedWithANoticeAndChangesNothing) {
  const Recording recording = Record(scenario);
  const Listener clean(endpoint(), Config("clean"));
  ASSERT_TRUE(IsOk(clean.Play(recording.readings)));

  std::vector<Reading> readings = recording.readings;
  const Stamp now = readings[500].stamp;
  readings.insert(readings.begin() + 500,
                  {{now}, {now, Encoders{{1, 2, 3}, 3}}, {now, Scan{.lidar = 4}}});
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(readings)));
  EXPECT_TRUE(robot.estimates() == clean.estimates());
  const std::vector<ReadingNotice> notices = robot.notices();
  ASSERT_EQ(notices.size(), 3);
  EXPECT_TRUE(Contains(notices[1].detail, "encoders.ticks"));
  EXPECT_TRUE(notices[2].dropped && notices[2].stamp == now &&
              notices[2].kind == ReadingKind::kScan &&
              notices[2].reason == NoticeReason::kUnknownSensor);
}

TEST_F(Sdk, TheCurrentPoseGoesOnWithoutTheServer) {
  const Recording recording = Record(scenario);
  const Listener robot(endpoint(), Config());
  const auto outage = recording.readings.begin() + 500;
  ASSERT_TRUE(IsOk(robot.Play({recording.readings.begin(), outage})));
  const Estimate before = robot->CurrentPose();
  EXPECT_EQ(before.status, TrackingStatus::kTracking);
  EXPECT_TRUE(Near(before.map_from_robot, robot.estimates().back().map_from_robot, 1e-6, 1e-6));

  server.reset();
  for (auto it = outage; it != recording.readings.end(); ++it) ASSERT_TRUE(IsOk(robot->Send(*it)));
  const Estimate after = robot->CurrentPose();
  EXPECT_EQ(after.status, TrackingStatus::kDeadReckoning);
  EXPECT_GT(Distance(after.map_from_robot, before.map_from_robot), 2);
  EXPECT_TRUE(Near(after.map_from_robot, recording.truth.back().pose, 0.15, 0.03));
  EXPECT_GT(after.covariance.xx + after.covariance.yy,
            10 * (before.covariance.xx + before.covariance.yy));
  EXPECT_NEAR(before.bound_m, robot.estimates().back().bound_m, 1e-3);
  EXPECT_TRUE(after.bound_m > 2 * before.bound_m && after.bound_m < 2) << after.bound_m;
  EXPECT_TRUE(Fails(robot->Flush(std::chrono::milliseconds(50)), "no answer from the server at",
                    Code::kDeadlineExceeded));
}

TEST_F(Sdk, KeepsReadingsUntilTheServerComesUpAndSaysWhatItShed) {
  const Endpoint address = endpoint();
  server.reset();
  SessionConfig config = Config();
  config.map_id.clear();
  const Listener robot(address, config, {.buffer_bytes = 200'000});
  const Recording recording = Record(scenario);
  for (const Reading& reading : recording.readings) ASSERT_TRUE(IsOk(robot->Send(reading)));
  Restart({.listen = address.address});
  ASSERT_TRUE(IsOk(robot->Flush(kLongWait)));
  ASSERT_EQ(robot.notices().size(), 2);
  EXPECT_TRUE(Contains(robot.notices()[1].detail, "lidars[0]: silent")) << "scans went first";
  EXPECT_TRUE(Contains(robot.notices()[0].detail, "buffer_bytes"));
  EXPECT_EQ(robot.notices()[0].count + robot.estimates().size(), recording.readings.size());
}

TEST_F(Sdk, ARefusalReachesTheCaller) {
  SessionConfig config = Config();
  config.map_id = "moon";
  const Listener robot(endpoint(), config);
  EXPECT_TRUE(Fails(robot->AwaitOpen(kLongWait), "moon", Code::kNotFound));
  EXPECT_TRUE(Fails(robot->Send({kSecond, Encoders{}}), "moon", Code::kNotFound));
  config.robot.drive->track_m = 0;
  EXPECT_TRUE(Fails(RobotClient::Create(endpoint(), config).status(), "robot.drive.track_m"));
}

TEST_F(Sdk, NoEstimateIsLostOrRepeatedWhenALinkBreaksWithAnswersUnderWay) {
  SlowLink link(PortOf(server->address()), std::chrono::milliseconds(30));
  const Listener robot({link.address()}, Config());
  const Recording recording = Record(scenario);
  for (std::size_t i = 0; i < recording.readings.size(); ++i) {
    ASSERT_TRUE(IsOk(robot->Send(recording.readings[i])));
    if (i % 200 != 199) continue;
    ASSERT_TRUE(Eventually([&] {
      const auto session = fleet().GetSession("robot");
      return session.ok() && session->readings_applied + 20 > i;
    }));
    link.Break();
  }
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  EXPECT_TRUE(robot.estimates() == BareEstimates(OnMap(scenario), recording.readings));
  EXPECT_EQ(Value(fleet().GetSession("robot")).readings_applied, recording.readings.size());
}

TEST_F(Sdk, OverASlowLinkWithAnOutageThePoseStaysCurrentAndAsGoodAsOdometry) {
  using Clock = std::chrono::steady_clock;
  scenario = ShortDrive(10);
  const Recording recording = Record(scenario);
  SlowLink link(PortOf(server->address()), std::chrono::milliseconds(100));
  const Listener robot({link.address()}, Config());
  ASSERT_TRUE(IsOk(robot->AwaitOpen(kLongWait)));
  const Stamp cut = 6 * kSecond;
  Localizer odometry(scenario.hardware.described, nullptr, PoseReset{recording.TruthAt(cut)},
                     {.sources = Sources::kOdometry});
  double worst_m = 0;
  double odometry_worst_m = 0;
  Clock::duration longest = {};
  const Clock::time_point began = Clock::now();
  for (const Reading& reading : recording.readings) {
    std::this_thread::sleep_until(began + Duration(reading.stamp - kSecond));
    if (reading.kind() == ReadingKind::kImu)
      link.SetCut(reading.stamp >= cut && reading.stamp < cut + 5 * kSecond);
    const Clock::time_point before = Clock::now();
    ASSERT_TRUE(IsOk(robot->Send(reading)));
    const Estimate pose = robot->CurrentPose();
    longest = std::max(longest, Clock::now() - before);
    if (reading.kind() != ReadingKind::kEncoders || reading.stamp < cut) continue;
    ASSERT_EQ(pose.stamp, reading.stamp);
    const double error_m = Distance(pose.map_from_robot, recording.TruthAt(pose.stamp));
    ASSERT_LT(Square(error_m), 9 * (pose.covariance.xx + pose.covariance.yy));
    worst_m = std::max(worst_m, error_m);
    if (reading.stamp >= cut + 5 * kSecond) continue;
    odometry.Add(reading);
    odometry_worst_m = std::max(odometry_worst_m, Distance(odometry.estimate().map_from_robot,
                                                           recording.TruthAt(pose.stamp)));
  }
  std::cout << "worst error " << worst_m << " m, on the wheels alone " << odometry_worst_m
            << " m; longest Send and CurrentPose " << longest.count() / 1000 << " us\n";
  EXPECT_LE(worst_m, odometry_worst_m);
  ASSERT_TRUE(IsOk(robot->Flush(kLongWait)));
  EXPECT_TRUE(robot.estimates() == BareEstimates(OnMap(scenario), recording.readings));
}

TEST(Outbox, ShedsOldScansBeforeAnythingElse) {
  Outbox outbox;
  for (Stamp stamp = 1; stamp <= 3; ++stamp) {
    outbox.Add({stamp, Encoders{}});
    outbox.Add({stamp, Scan{.ranges_m = std::vector<float>(1000)}});
    outbox.Seal();
  }
  EXPECT_EQ(outbox.Shed(5000), 2);
  for (const std::size_t readings : {1, 1, 2}) EXPECT_EQ(outbox.Next()->readings.size(), readings);
  EXPECT_EQ(outbox.Next(), nullptr);
  outbox.Rewind(1);
  EXPECT_EQ(outbox.Next()->sequence, 2);
  outbox.Release(3);
  EXPECT_GT(outbox.bytes(), 0) << "a batch is kept until it has been answered too";
  outbox.Answered(3);
  outbox.Release(3);
  EXPECT_EQ(outbox.bytes(), 0);
}

}  // namespace
}  // namespace rumbo::test
