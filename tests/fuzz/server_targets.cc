#include <spdlog/spdlog.h>

#include <cstdlib>

#include "client/formats/logs/recording_file.h"
#include "core/filter/filter.h"
#include "proto/convert.h"
#include "proto/packed_scan.h"
#include "proto/stored/changes_record.h"
#include "proto/stored/draft_records.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/map_record.h"
#include "proto/stored/record.h"
#include "proto/stored/site_records.h"
#include "proto/stored/v1_filter.h"
#include "rumbo/stored/v1/stored.pb.h"
#include "server/access/access.h"
#include "server/fleet/opener.h"
#include "server/store/backup.h"
#include "tests/fuzz/targets.h"
#include "tests/support/no_feed.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

Map Room() {
  Map map = {OccupancyGrid{{40, 30, 0.1, {-2, -1.5, 0}}, std::vector(1200, Cell::kFree)},
             {{1, {1, 1}, 0.1}, {2, {-1, 0}, 0.1, true}},
             Georeference{{48, 8, 0}, 1}};
  for (int i = 0; i < 40; ++i)
    map.grid->cells[i] = map.grid->cells[map.grid->Index(0, i % 30)] = Cell::kOccupied;
  map.zones = {{"stock", ZoneKind::kChanging, {{1, -1}, {1.5, -1}, {1.5, 0}}}};
  map.stations = {{"dock", {0.2, 0, 0}, {{{1, -1}, {1, 1}}, {{1, 1}, {-1, 1}}}}};
  map.weights = {{3, 40}};
  return map;
}

// A piece holds an open and readings, which is all that a stream can say.
std::string StreamSeed(const SessionConfig& config) {
  stored::v1::Piece piece;
  ToProto(config, *piece.mutable_start()->mutable_open());
  for (int step = 1; step <= 4; ++step) {
    const Stamp stamp = step * 100 * kMillisecond;
    for (const Reading& reading : std::vector<Reading>{
             {stamp, Encoders{{1.0 * step, 2.0 * step}}},
             {stamp, ImuSample{0, 0, 0.1}},
             {stamp, OdometryPose{{0.1, 0, 0}}},
             {stamp, OdometryVelocity{{1, 0, 0}}},
             {stamp, Scan{0, -3, 0.1, 1e-4, 0, 9, std::vector<float>(24, 1.6F)}},
             {stamp, Sightings{{{1.4, 0.8, 1}, {1, 3}}}},
             {stamp + 1, Scan{0, -3, 0.2, 0, 0, 9, std::vector<float>(30, 1.2F),
                              std::vector<float>(30, 5), Pose2{0.1, 0, 1}}},
             {stamp, Fix{1, Point2{0.1, 0}, 0.1, Covariance3::FromSigmas(0.1, 0.1)}}}) {
      ToProto(reading, *piece.add_readings());
    }
  }
  ToProto(Reading{kSecond, PoseReset{}}, *piece.add_readings());
  return piece.SerializeAsString();
}

// What the stream's handler does with its requests, and what the store then gets.
bool Stream(server::Site& site, const std::string& input) {
  stored::v1::Piece piece;
  if (!piece.ParseFromString(input)) return false;
  const auto feed = std::make_shared<NoFeed>();
  v1::LocalizeResponse response;
  const auto session = server::Opener(site).Open(piece.start().open(), feed, {}, response);
  if (!session.ok()) return false;
  v1::Batch batch;
  batch.set_sequence(UINT64_MAX);
  *batch.mutable_readings() = piece.readings();
  absl::StatusOr<server::Lane> lane = server::Lane::kServing;
  while (lane.ok() && *lane != server::Lane::kDone)
    lane = (*session)->Apply(*feed, batch, server::Destination{}, *lane, response);
  for (const v1::Estimate& message : response.estimates()) {
    const Estimate estimate = FromProto(message);
    if (!std::isfinite(Distance(estimate.map_from_robot, {})) ||
        !estimate.covariance.IsPositiveDefinite())
      std::abort();
  }
  (*session)->bulletin().scan().Ends(99);
  const std::string checkpoint = (*session)->TakeSnapshot()->write.checkpoint;
  if (!DecodeState(stored::DecodeCheckpoint(checkpoint)->filter_state).ok()) std::abort();
  site.sessions.Remove(**session);
  site.store->Expire(1e12).IgnoreError();
  return lane.ok();
}

// Mutations seldom keep a checksum right, so the input is also sealed afresh.
bool Records(const Scratch& folder, const std::string& input) {
  const auto ignore = [](const auto&...) { return absl::OkStatus(); };
  bool accepted = formats::ReadRecording(
                      folder.Write("recording", input), [](const std::string&) {}, ignore)
                      .ok();
  accepted |= stored::MigrateV1Filter(input).ok();
  const auto as = [&input](stored::Kind kind) { return Seal(kind, {input}); };
  using enum stored::Kind;
  return std::ranges::max(
      {accepted, DecodeState(as(kFilterState)).ok(), stored::DecodeMap(as(kMap)).ok(),
       stored::DecodeMapChanges(as(kMapChanges), Room(), 1).ok(),
       stored::DecodePiece(as(kPiece)).ok(), stored::DecodeDraft(as(kDraft)).ok(),
       stored::DecodeStretch(as(kStretch)).ok(), stored::DecodeDrive(as(kDrive)).ok(),
       stored::DecodeSurvey(as(kSurvey)).ok(), stored::DecodePolicy(as(kMapPolicy)).ok(),
       stored::DecodeLesson(as(kLesson)).ok(), stored::DecodeIncident(as(kIncident)).ok()});
}

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

// What it gives must pack to the same values again.
bool PackedScan(const std::string& input) {
  const std::vector<float> values = Unpacked(input, kRangeUnitsPerM);
  const std::vector<float> again =
      Unpacked(Packed(values.data(), values.size(), kRangeUnitsPerM), kRangeUnitsPerM);
  const auto bits = [](float value) { return std::bit_cast<std::uint32_t>(value); };
  if (!std::ranges::equal(values, again, {}, bits, bits)) std::abort();
  return !values.empty();
}

std::string BackupSeed(server::Store& store) {
  std::string bytes(1 << 16, 0);
  const File file(fmemopen(bytes.data(), bytes.size(), "w"), std::fclose);
  WriteBackup(store, file.get(), "seed").IgnoreError();
  return bytes.substr(0, std::ftell(file.get()));
}

bool Backup(std::string input) {
  if (stored::v1::BackupEntry entry; entry.ParseFromString(input))
    input = Seal(stored::Kind::kBackupEntry, entry);
  const File file(fmemopen(input.data(), input.size(), "r"), std::fclose);
  return RestoreBackup(file.get(), "input", **server::OpenStore("memory")).ok();
}

}  // namespace

std::map<std::string, FuzzTarget> ServerTargets() {
  spdlog::set_level(spdlog::level::off);
  const std::shared_ptr<server::Site> site(
      new server::Site{{.record_mb = 1}, *server::OpenStore("memory")});
  site->maps.Put("m", Room(), {}).IgnoreError();
  const Robot robot = {
      .drive = Drive{.wheel_radius_m = {0.1}, .ticks_per_revolution = 100, .track_m = 0.5}};
  const std::vector<std::string> streams = {
      StreamSeed({"r", robot}), StreamSeed({"r", robot, "m"}),
      StreamSeed({"r", robot, "m", 1, PoseReset{}, true}),
      StreamSeed({.robot_id = "r", .robot = robot, .build_map_id = "m"})};
  FilterState searching;
  searching.readings = {{1, Scan{.ranges_m = {1, 2}}}, {2, Sightings{{{1, 2, 3}}}}};
  Monitor& monitor = searching.tracker.monitor;
  monitor.search = Search{.grid_search = GridSearch{{{1, 2}}, 3, {{}}}};
  monitor.places.all = {Place{.remount = {{kFirstLidarSource}}}};
  monitor.TestimonyOf(kFirstLidarSource);
  searching.tracker.estimator.steady.Include(kFirstFixSource);
  const std::string state = EncodeState(LocalizerState(searching));
  const std::string map = stored::EncodeMap(Room());
  const mapping::Stretch stretch = {
      .drive = "d",
      .robot = robot,
      .keyframes = {{.stamp = 1, .returns = {{{1, 2}, 0.1F, 3}}, .open_rad = {1}}}};
  const auto body = [](const std::string& record) { return record.substr(stored::kHeaderBytes); };
  return {{"stream", {[site](const std::string& input) { return Stream(*site, input); }, streams}},
          {"records",
           {[folder = std::make_shared<Scratch>()](const std::string& input) {
              return Records(*folder, input);
            },
            {map, body(map), body(state), body(stored::EncodeStretch(stretch)),
             body(stored::EncodeDrive({"id", {{.drive = "d", .robot = robot}}})),
             body(stored::EncodeDraft({{"m"}, "id", true, "head", {{"d", {1, 2, 3}}}})),
             body(stored::Encode(stored::Lesson{"id", Room().stations[0], "m"})),
             stored::EncodeV1Filter({}, Pose2{}), streams[0]}}},
          {"packed_scan",
           {PackedScan, {std::string("\x00\x04\x80\x10\x03\x01\x00\x00\x80\x7f\x00", 11)}}},
          {"backup", {Backup, {BackupSeed(*site->store)}}},
          {"tokens",
           {[](const std::string& input) { return server::Access::Parse(input).ok(); },
            {"# note\nadmin 0123456789abcdef\nrobot\tfedcba9876543210 my robot\r\n"}}}};
}

}  // namespace rumbo::test
