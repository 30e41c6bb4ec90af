#include "proto/convert.h"

#include "proto/map_chunks.h"
#include "rumbo/v1/localization_service.pb.h"
#include "rumbo/v1/map_service.pb.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

template <typename Message, typename Plain>
auto RoundTrip(const Plain& plain) {
  Message message;
  ToProto(plain, message);
  Message parsed;
  EXPECT_TRUE(parsed.ParseFromString(message.SerializeAsString()));
  return FromProto(parsed);
}

TEST(Convert, EveryKindOfReadingSurvivesAndKeepsItsName) {
  const Covariance3 covariance = {1, 2, 3, 4, 5, 6};
  for (const Reading& reading :
       std::vector<Reading>{{1, ImuSample{1, 2, 3, 4}},
                            {2, Encoders{{1, 2, 3, 4}, 4}},
                            {3, OdometryPose{{1, 2, 3}}},
                            {4, OdometryVelocity{{1, 2, 3}, covariance}},
                            {5, PoseReset{{1, 2, 3}, covariance}},
                            {6, Scan{1, 2, 3, 4, 5, 6, {7, 8}}},
                            {7, Sightings{{{1, 2, 0}, {3, 4}}}},
                            {8, Encoders{{1}, 1, 0.0}},
                            {9, Scan{1, 2, 3, 4, 5, 6, {7, 8}, {9, 0}, Pose2{}}},
                            {10, Fix{3, Point2{}, 0.0, covariance, Pose2{1, 2, 3}}},
                            {11, Fix{.position = EarthPoint{1, 2, 3}}}}) {
    EXPECT_TRUE(RoundTrip<v1::Reading>(reading) == reading) << Name(reading.kind());
    v1::Reading message;
    ToProto(reading, message);
    EXPECT_EQ(v1::Reading::descriptor()->FindFieldByNumber(message.data_case())->name(),
              Name(reading.kind()));
  }
}

TEST(Convert, EnumsLineUpByName) {
  const auto upper = [](std::string name) {
    for (char& letter : name) letter = static_cast<char>(std::toupper(letter));
    return name;
  };
  for (std::size_t i = 0; i < kNoticeReasonNames.size(); ++i) {
    EXPECT_EQ(v1::NoticeReason_Name(i + 1), "NOTICE_REASON_" + upper(kNoticeReasonNames[i]));
  }
  for (std::size_t i = 1; i < kReadingKindNames.size(); ++i) {
    EXPECT_EQ(v1::ReadingKind_Name(i), "READING_KIND_" + upper(kReadingKindNames[i]));
  }
  for (std::size_t i = 0; i < kDriveTypeNames.size(); ++i)
    EXPECT_EQ(v1::DriveType_Name(i + 1), "DRIVE_TYPE_" + upper(kDriveTypeNames[i]));
  for (std::size_t i = 0; i < kTrackingStatusNames.size(); ++i) {
    EXPECT_EQ(v1::TrackingStatus_Name(i + 1), "TRACKING_STATUS_" + upper(kTrackingStatusNames[i]));
  }
}

TEST(Convert, EveryDriveSurvivesWithItsOdometryAndFixes) {
  for (const Drive& drive : {Drive{.type = DriveType::kTricycle, .steering_offset_rad = 0.1},
                             Drive{.type = DriveType::kSkidSteer, .effective_track_m = 0.7}}) {
    const Robot robot = {
        .drive = drive, .odometry = {1, 0.2, 0.3, 0.4}, .fixes = {{{1, 2, 3}, 4, 0.5, 6}, {}}};
    EXPECT_TRUE(RoundTrip<v1::Robot>(robot) == robot);
  }
}

TEST(Convert, ASessionConfigAndAnEstimateSurvive) {
  const SessionConfig config = {
      .robot_id = "r",
      .robot = {.drive = Drive{DriveType::kMecanum, {0.1, 0.2, 0.3, 0.4}, 5, 6, 7, 8, 0.09, 0.01},
                .lidars = {{{1, 2, 3}, true, 0.4, 0, 0.6, {1, 2, 0, 3}}, {}},
                .imu = {1, 2, 0.3},
                .sightings = {{1, 2, 3}, 0.4, 0.5},
                .tracking = {0.2, 0.1}},
      .map_id = "m",
      .map_version = 3,
      .start = PoseReset{{1, 2, 3}},
      .estimate_every_reading = true,
      .localizer = {kSecond,
                    Sources::kIcp,
                    {IcpMetric::kPointToPoint, IcpCovariance::kSampled, 1, 2, 3, 0.4},
                    GridModel::kBeam,
                    {0.5, 3, true}}};
  EXPECT_TRUE(Value(RoundTrip<v1::Open>(config)) == config);
  const Estimate estimate = {1,
                             {2, 3, 4},
                             {5, 6, 7, 8, 9, 10},
                             {11, 12, 13},
                             {14, 15, 16},
                             TrackingStatus::kDeadReckoning,
                             17,
                             18,
                             19,
                             2};
  EXPECT_TRUE(RoundTrip<v1::Estimate>(estimate) == estimate);
}

TEST(Convert, AStatusFromANewerServerCountsAsLost) {
  v1::Estimate message;
  message.GetReflection()->SetEnumValue(&message,
                                        message.GetDescriptor()->FindFieldByName("status"), 99);
  EXPECT_EQ(FromProto(message).status, TrackingStatus::kLost);
}

TEST(MapChunks, RefuseAHugeGridAtOnceAndSurplusCells) {
  v1::MapChunk chunk;
  ToProto(GridGeometry{30000, 30000, 0.05, {}}, *chunk.mutable_grid());
  Map huge;
  EXPECT_TRUE(Fails(AppendChunk(chunk, huge), "limits", absl::StatusCode::kResourceExhausted));
  ToProto(GridGeometry{2, 2, 0.05, {}}, *chunk.mutable_grid());
  chunk.set_cells("12345");
  Map small;
  EXPECT_TRUE(Fails(AppendChunk(chunk, small), "more values"));
}

}  // namespace
}  // namespace rumbo::test
