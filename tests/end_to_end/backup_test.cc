// RUMBO_BACKUP_MB=200 makes the store that large.

#include <filesystem>

#include "proto/stored/checkpoint.h"
#include "proto/stored/map_record.h"
#include "server/store/store.h"
#include "tests/end_to_end/replica.h"
#include "tests/end_to_end/twins.h"
#include "tests/server/redis_server.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

using server::OpenStore;

Map Pole(double x) { return {.landmarks = {{1, {x, 0}}}}; }

// Robots that have gone, each with 2 MiB of recording.
void Fill(server::Store& store, int mebibytes) {
  Random random(1);
  std::string piece(server::kMebibyte / 32, 0);
  std::ranges::generate(piece, [&random] { return static_cast<char>(random.Bits()); });
  for (int i = 0; i < mebibytes / 2; ++i) {
    const server::Store::Write write = {"gone-" + std::to_string(i),
                                        "run",
                                        5,
                                        stored::EncodeCheckpoint({}),
                                        stored::EncodeSummary({}),
                                        std::vector(64, piece),
                                        SIZE_MAX / 4};
    Value(store.Save({&write, 1}));
  }
}

class Backup : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(From, Backup, testing::Values("sqlite", "redis"),
                         [](const auto& named) { return named.param; });

TEST_P(Backup, UnderLoadRestoresToTheOtherKindOfStore) {
  const Scratch folder;
  const RedisServer redis;
  std::string from = "sqlite:" + folder / "db";
  std::string to = redis.address();
  if (GetParam() == "redis") std::swap(from, to);
  Fill(*Value(OpenStore(from)), AskedSize("RUMBO_BACKUP_MB").value_or(4));
  Replica replica({"--store", from, "--record-mb", "8"});
  const FleetClient admin({replica.grpc});
  for (const int x : {1, 2, 3}) Value(admin.PutMap("poles", Pole(x)));
  ASSERT_TRUE(IsOk(admin.DeleteMapVersion("poles", 2)));
  TwinFleet fleet({replica.grpc}, 20);
  ASSERT_TRUE(fleet.AllAreServed(3 * kSecond));

  const auto began = server::Clock::now();
  Rumbo({"backup", folder / "backup", "--store", from});
  std::cout << std::filesystem::file_size(folder / "backup") / 1'000'000 << " MB took "
            << server::SecondsSince(began) << " s\n";
  ASSERT_TRUE(fleet.AllAreServed(fleet.now + 2 * kSecond));  // So that they are ahead of it.
  replica.process.reset();
  Rumbo({"restore", folder / "backup", "--store", to});
  const auto restored = Value(OpenStore(to));
  EXPECT_EQ(Value(restored->LoadRecording("gone-1")),
            Value(Value(OpenStore(from))->LoadRecording("gone-1")));
  for (const Twin& twin : fleet.twins)
    EXPECT_FALSE(Value(restored->Load(twin.id)).checkpoint.empty());

  replica.flags = {"--store", to};
  replica.Start();
  ASSERT_TRUE(fleet.AllAreServed(fleet.now + 2 * kSecond));
  // Again, under load: it changes nothing.
  Process again({"sh", "-c", R"("$0" restore - < "$1")", Program("rumbo"), folder / "backup"},
                {"RUMBO_STORE=" + to});
  EXPECT_EQ(again.Wait(), 0);
  EXPECT_TRUE(Contains(again.err(), "restored 0 robots, 0 versions of maps and 0 events"));
  fleet.Stop();
  for (const Twin& twin : fleet.twins) {
    const std::vector<Estimate> estimates = twin.robot.estimates();
    EXPECT_EQ(estimates.size(), twin.expected.size());
    EXPECT_LT(LongestOdomStep(estimates), LongestOdomStep(twin.expected) + 0.03);
    EXPECT_TRUE(
        Near(estimates.back().map_from_robot, twin.expected.back().map_from_robot, 0.03, 0.01));
    EXPECT_EQ(estimates.back().status, TrackingStatus::kTracking);
  }
  const FleetClient after({replica.grpc});
  EXPECT_EQ(Value(after.ListMapVersions("poles")), (std::vector<std::uint64_t>{1, 3}));
  EXPECT_EQ(Value(after.GetMap("poles", 1)), Pole(1));
  EXPECT_EQ(Value(after.GetMap("poles")), Pole(3));
  EXPECT_EQ(Value(after.PutMap("poles", Pole(4))).version, 4);
  EXPECT_EQ(Value(after.ListEvents({.kinds = {EventKind::kMapChanged}})).size(), 6);
}

TEST(BackupFile, ThatIsDamagedIsNamedAndNothingIsOverwritten) {
  const Scratch folder;
  const Words store = {"--store", "sqlite:" + folder / "db"};
  EXPECT_TRUE(Contains(Rumbo(Words{"backup", folder / "b"} + store, 1), "db: cannot open"));
  Value(Value(OpenStore(store[1]))
            ->AddMap("m", stored::EncodeMapInfo({}), stored::EncodeMap(Pole(1)), {}));
  EXPECT_TRUE(Contains(Rumbo(Words{"backup", folder / "db"} + store, 1), "is an input"));
  Rumbo(Words{"backup", folder / "b"} + store);
  const std::string whole = folder.Read("b");
  const auto restore = [&](const std::string& bytes) {
    return Rumbo(Words{"restore", folder.Write("bad", bytes)} + store, 1);
  };
  EXPECT_TRUE(Contains(restore(whole.substr(0, whole.size() - 18)), "is cut short"));
  EXPECT_TRUE(
      Contains(restore(whole.substr(0, 20) + "?" + whole.substr(21)), "at byte 0 is corrupt"));
  EXPECT_TRUE(
      Contains(restore(whole.substr(whole.find("RMBB", 1))), "records before it are missing"));
  EXPECT_TRUE(Contains(restore(folder.Read("db")), "is it a file from `rumbo backup`?"));

  const auto other = Value(OpenStore("sqlite:" + folder / "other"));
  Value(other->AddMap("m", stored::EncodeMapInfo({}), stored::EncodeMap(Pole(2)), {}));
  Process clash(
      {Program("rumbo"), "restore", folder / "b", "--store", "sqlite:" + folder / "other"});
  EXPECT_EQ(clash.Wait(), 0);
  EXPECT_TRUE(Contains(clash.err(), "version 1 of map \"m\" has other content"));
  EXPECT_EQ(Value(other->LoadMap("m", 1)), stored::EncodeMap(Pole(2)));
}

}  // namespace
}  // namespace rumbo::test
