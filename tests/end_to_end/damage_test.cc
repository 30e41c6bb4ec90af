// A store that is damaged, or has no room.

#include <deque>

#include "server/store/store.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"
#include "tests/support/network.h"

namespace rumbo::test {
namespace {

constexpr std::size_t kPageBytes = 4096;

// A database with a map and a robot, as a server leaves it.
class Damage : public Served {
 protected:
  Damage() {
    scenario.resolution_m = 0.2;
    map = scenario.MakeMap();
    readings = Record(scenario).Between(0, 2);
    Restart({.store = "sqlite:" + folder / "db"});
    EXPECT_TRUE(IsOk(Serve(endpoint())));
    server.reset();
    whole = folder.Read("db");
  }

  // The robot brings its map, as the ROS node does.
  absl::Status Serve(const Endpoint& at) const {
    const absl::StatusOr<MapInfo> info = FleetClient(at).PutMapByContent(map);
    if (!info.ok()) return info.status();
    SessionConfig config = Config();
    config.map_id = info->map_id;
    const Listener robot(at, config);
    const absl::Status status = robot.Play(readings);
    return !status.ok() || HasPose(robot->LatestEstimate().status) ? status
                                                                   : absl::UnknownError("no pose");
  }

  const Scratch folder;
  Map map;
  std::vector<Reading> readings;
  std::string whole;
};

TEST_F(Damage, RobotsAreServedWhicheverPageIsZeroedAndIfTheFileIsCutShort) {
  std::vector<std::string> files = {whole.substr(0, whole.size() / 2 + 7),
                                    std::string(whole.size(), 0)};
  for (std::size_t at = 0; at < whole.size(); at += kPageBytes)
    files.push_back(std::string(whole).replace(at, kPageBytes, kPageBytes, 0));
  std::deque<std::jthread> trials;  // At once, since a robot may wait some seconds for the store.
  for (int i = 0; const std::string& bytes : files) {
    trials.emplace_back([&, page = i++ - 2] {
      const auto damaged = server::Server::Start(
          {.store = "sqlite:" + folder.Write(std::to_string(page), bytes), .needs_store = false});
      EXPECT_TRUE(IsOk(damaged.ok() ? Serve({(*damaged)->address()}) : damaged.status()))
          << "page " << page << " of " << files.size() - 2;
    });
  }
}

TEST_F(Damage, RobotsAreServedByAServerThatStartsOnAFullDisk) {
  for (const char* file : {"db", "new"}) {
    const std::string address = Loopback(FreePort());
    const Process full({"prlimit", "--fsize=0", Program("rumbo-server"), "--listen", address,
                        "--http", "", "--store", "sqlite:" + folder / file});
    ASSERT_TRUE(Eventually([&] { return IsListening(PortOf(address)); }));
    EXPECT_TRUE(IsOk(Serve({address}))) << file;
  }
}

TEST_F(Damage, AFlippedBitIsNamedByABackupAndRepairedByAPut) {
  const server::ServerOptions options = {.store = "sqlite:" + folder / "db"};
  // Both maps have these bytes, which are in the midst of their records.
  const std::string record = Value(Value(server::OpenStore(options.store))->LoadMap("site", 1));
  const std::string part = record.substr(record.size() / 4, 40);
  whole = folder.Read("db");
  for (std::size_t at = 0; (at = whole.find(part, at)) != std::string::npos;) whole[at++] ^= 1;
  folder.Write("db", whole);
  const Words backup = {"backup", folder / "backup", "--store", options.store};
  EXPECT_TRUE(Contains(Rumbo(backup, 1), "version 1 of map \"site\""));

  Restart(options);
  server = nullptr;
  server = Value(server::Server::Start(options));
  EXPECT_EQ(Value(fleet().GetMap("site")), map);
}

TEST_F(Damage, AnEmptyDatabaseReplacesNoBackup) {
  Rumbo({"backup", folder / "backup", "--store", "sqlite:" + folder / "db"});
  const std::string good = folder.Read("backup");
  EXPECT_TRUE(Contains(
      Rumbo({"backup", folder / "backup", "--store", "sqlite:" + folder.Write("empty", "")}, 1),
      "stays as it is"));
  EXPECT_EQ(folder.Read("backup"), good);
}

}  // namespace
}  // namespace rumbo::test
