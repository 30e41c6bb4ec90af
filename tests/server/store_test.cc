#include "server/store/store.h"

#include "server/store/sqlite.h"
#include "tests/server/redis_server.h"

namespace rumbo::test {
namespace {

using server::OpenStore;
using server::Store;
using Code = absl::StatusCode;
using Strings = std::vector<std::string>;

class Contract : public testing::TestWithParam<std::string> {
 protected:
  Contract() {
    if (GetParam() == "sqlite") address = "sqlite:" + folder / "new/rumbo.db";
    if (GetParam() == "redis") address = redis.emplace().address();
    store = Value(OpenStore(address));
  }

  bool Save(const Store::Write& write) const { return Value(store->Save({&write, 1})).at(0); }

  void Put(const std::string& robot_id) const {
    EXPECT_TRUE(Save({robot_id, "run", Value(store->Claim(robot_id, "run")).fence, "checkpoint",
                      "of " + robot_id}));
  }

  Strings Listed(const std::string& after, std::size_t most) const {
    Strings ids;
    for (const Store::Listed& row : Value(store->List(after, most))) {
      EXPECT_EQ(row.record, "of " + row.id);
      ids.push_back(row.id);
    }
    return ids;
  }

  Scratch folder;
  std::optional<RedisServer> redis;
  std::string address = "memory";
  std::unique_ptr<Store> store;
};
INSTANTIATE_TEST_SUITE_P(Store, Contract, testing::Values("memory", "sqlite", "redis"),
                         [](const auto& named) { return named.param; });

TEST_P(Contract, AClaimGetsTheCheckpointAndFencesTheLastOwnerOut) {
  const std::string bytes("\0\xFF\r\n'", 5);
  const Store::Claimed first = Value(store->Claim("r", "run"));
  EXPECT_TRUE(first.fence > 0 && first.previous_fence == 0 && first.checkpoint.empty());
  EXPECT_TRUE(Save({"r", "run", first.fence, bytes, "summary"}));

  const Store::Claimed second = Value(store->Claim("r", "run"));
  EXPECT_TRUE(second.fence > first.fence && second.previous_fence == first.fence);
  EXPECT_EQ(second.checkpoint, bytes);
  const std::vector<Store::Write> group = {{"r", "run", first.fence, "stale", "s", {"stale"}, 99},
                                           {"other", "run", 1, "c", "s"}};
  EXPECT_EQ(Value(store->Save(group)), (std::vector<bool>{false, true}));
  EXPECT_EQ(Value(store->Load("r")).checkpoint, bytes);
  EXPECT_TRUE(Value(store->LoadRecording("r")).empty());
  EXPECT_TRUE(Value(store->Load("nobody")).summary.empty());
}

TEST_P(Contract, ARunThatWasReplacedOrForgottenCannotComeBack) {
  Put("r");
  const std::uint64_t fence = Value(store->Claim("r", "next")).fence;
  EXPECT_TRUE(Fails(store->Claim("r", "run").status(), "has ended", Code::kAborted));
  EXPECT_TRUE(Save({"r", "next", fence, "c", "s", {"piece"}, 99}));
  Value(store->Claim("r", ""));
  const std::uint64_t last = Value(store->Claim("r", "next")).fence;

  EXPECT_TRUE(IsOk(store->Forget("r")));
  EXPECT_FALSE(Save({"r", "next", last, "c", "s"}));
  EXPECT_TRUE(Fails(store->Claim("r", "next").status(), "has ended", Code::kAborted));
  EXPECT_TRUE(Value(store->Claim("r", "third")).checkpoint.empty());
  EXPECT_TRUE(Listed("", 9).empty() && Value(store->LoadRecording("r")).empty());
}

TEST_P(Contract, ListsInByteOrderAndExpires) {
  for (const char* id : {"b", "é", "a'); DROP TABLE sessions; --", "B *"}) Put(id);
  EXPECT_EQ(Listed("", 2), (Strings{"B *", "a'); DROP TABLE sessions; --"}));
  EXPECT_EQ(Listed("b", 9), Strings{"é"});
  EXPECT_TRUE(IsOk(store->Expire(server::UnixSeconds() - 3600)));
  EXPECT_EQ(Listed("", 9).size(), 4);
  const std::uint64_t fence = Value(store->Claim("b", "run")).fence;
  EXPECT_TRUE(IsOk(store->Expire(server::UnixSeconds() + 5)));
  EXPECT_TRUE(Listed("", 9).empty() && Value(store->Load("b")).checkpoint.empty());
  EXPECT_GT(Value(store->Claim("b", "run")).fence, fence) << "even with no trace of the last";
}

TEST_P(Contract, ARecordingKeepsItsNewestPieces) {
  EXPECT_TRUE(Save({"r", "run", 1, "c", "s", {"aaaa", "bbb"}, 10}));
  EXPECT_TRUE(Save({"r", "run", 1, "c", "s", {"cc", "ddddd"}, 10}));
  EXPECT_EQ(Value(store->LoadRecording("r")), (Strings{"bbb", "cc", "ddddd"}));
  EXPECT_TRUE(Save({"r", "run", 1, "c", "s", {"longer than all"}, 10}));
  EXPECT_EQ(Value(store->LoadRecording("r")), Strings{"longer than all"});
}

TEST_P(Contract, AMapsVersionsAreKeptAndNeverNumberedTwice) {
  EXPECT_EQ(Value(store->FindMap("m", 0)).version, 0);
  EXPECT_EQ(Value(store->AddMap("m", "info 1", "one", {})), 1);
  EXPECT_EQ(Value(store->AddMap("m", "info 1", "one", {})), 1);
  EXPECT_EQ(Value(store->AddMap("m", "info 2", "two", {})), 2);
  EXPECT_EQ(Value(store->LoadMap("m", 1)), "one");
  const Store::Listed listed = Value(store->ListMaps()).at(0);
  EXPECT_TRUE(listed.id == "m" && listed.record == "info 2" && listed.map_version == 2);

  EXPECT_TRUE(IsOk(store->DeleteMap("m")));
  EXPECT_EQ(Value(store->FindMap("m", 0)).version, 0);
  EXPECT_TRUE(Value(store->ListMaps()).empty() && Value(store->LoadMap("m", 2)).empty());
  EXPECT_EQ(Value(store->AddMap("m", "info 2", "two", {})), 3);
}

TEST_P(Contract, AnyVersionButTheLatestCanBeDeleted) {
  for (const char* record : {"one", "two", "three"}) Value(store->AddMap("m", "info", record, {}));
  for (const int version : {2, 3, 9}) EXPECT_TRUE(IsOk(store->DeleteMapVersion("m", version)));
  std::vector<std::uint64_t> versions = Value(store->ListMapVersions("m"));
  std::ranges::sort(versions);
  EXPECT_EQ(versions, (std::vector<std::uint64_t>{1, 3}));
  EXPECT_TRUE(Value(store->LoadMap("m", 2)).empty() && Value(store->ListMapVersions("n")).empty());
}

TEST_P(Contract, OfTwoSavesOfAMapsChangesFromOneRevisionTheFirstHolds) {
  EXPECT_FALSE(Value(store->SaveMapChanges("m", {0, "of no map"})));
  Value(store->AddMap("m", "info", "one", {}));
  for (const std::string record : {"a", "b"}) {
    const std::uint64_t revision = Value(store->LoadMapChanges("m")).revision;
    EXPECT_TRUE(Value(store->SaveMapChanges("m", {revision, record})));
    EXPECT_FALSE(Value(store->SaveMapChanges("m", {revision, "late"})));
    EXPECT_EQ(Value(store->LoadMapChanges("m")).record, record);
  }
  EXPECT_EQ(Value(store->ListMapVersions("m")).size(), 1);
  EXPECT_TRUE(IsOk(store->DeleteMap("m")));
  EXPECT_TRUE(Value(store->LoadMapChanges("m")).record.empty());
}

TEST_P(Contract, ARestoredVersionKeepsItsNumberAndReplacesNone) {
  EXPECT_TRUE(
      Value(store->RestoreMap("m", 7, "info 7", "a record that is longer than its head", 0)));
  EXPECT_TRUE(Value(store->RestoreMap("m", 3, "info 3", "three", 7)));
  EXPECT_FALSE(Value(store->RestoreMap("m", 3, "info", "other", 7)));
  EXPECT_EQ(Value(store->FindMap("m", 0)).head, "a record that is");
  EXPECT_EQ(Value(store->FindMap("m", 3)).head, "three");
  EXPECT_EQ(Value(store->FindMap("m", 4)).version, 0);
  EXPECT_EQ(Value(store->ListMaps()).at(0).record, "info 7");
  EXPECT_TRUE(IsOk(store->DeleteMap("m")));
  EXPECT_TRUE(Value(store->RestoreMap("m", 3, "info 3", "three", 0)));
  EXPECT_EQ(Value(store->FindMap("m", 0)).version, 3);
  EXPECT_EQ(Value(store->AddMap("m", "info", "eight", {})), 8);
  EXPECT_TRUE(Value(store->RestoreMap("m", 12, "info 12", "held back", std::nullopt)));
  EXPECT_EQ(Value(store->FindMap("m", 0)).version, 8);
  EXPECT_EQ(Value(store->AddMap("m", "info", "thirteen", {})), 13);
}

TEST_P(Contract, EachKindOfEventKeepsItsLatest) {
  EXPECT_TRUE(IsOk(store->AddEvents("lost", Strings{"once"}, 3)));
  EXPECT_TRUE(IsOk(store->AddEvents("refused", Strings{"a", "b"}, 3)));
  EXPECT_TRUE(IsOk(store->AddEvents("refused", Strings{"c", "d"}, 3)));
  EXPECT_EQ(Value(store->LoadEvents("refused", 9)), (Strings{"b", "c", "d"}));
  EXPECT_EQ(Value(store->LoadEvents("refused", 1)), Strings{"d"});
  EXPECT_EQ(Value(store->LoadEvents("lost", 9)), Strings{"once"});
  EXPECT_TRUE(Value(store->LoadEvents("found", 9)).empty());
}

TEST_P(Contract, AShelfGivesWhatIsNewAndKeepsItsConditions) {
  using Edits = std::vector<Store::Edit>;
  const auto keys = [this](std::uint64_t after) {
    Strings found;
    EXPECT_TRUE(IsOk(store->ForEachEntry("s", after, [&found](const Store::Entry& entry) {
      found.push_back(entry.key + "=" + entry.record);
      return absl::OkStatus();
    })));
    return found;
  };
  EXPECT_TRUE(Value(store->Apply(Edits{{"s", "b", "1", 0}, {"s", "a", "2"}, {"t", "a", "3"}})));
  const Store::Entry a = Value(store->LoadEntry("s", "a"));
  EXPECT_EQ(keys(0), (Strings{"b=1", "a=2"}));
  EXPECT_FALSE(Value(store->Apply(Edits{{"s", "c", "4"}, {"s", "a", "5", 0}})));
  EXPECT_TRUE(Value(store->Apply(Edits{{"s", "b", "6"}, {"s", "a", "", a.revision}})));
  EXPECT_EQ(keys(a.revision), Strings{"b=6"});
  EXPECT_EQ(Value(store->LoadEntry("s", "a")).revision, 0);

  const std::uint64_t fence = Value(store->Claim("r", "run")).fence;
  const std::vector<Store::Write> writes = {
      {"r", "run", fence - 1, "c", "s", {"p"}, 9, {{"s", "stale", "7"}}},
      {"r", "run", fence, "c", "s", {"p"}, 9, {{"s", "held", "8"}}}};
  EXPECT_EQ(Value(store->Save(writes)), (std::vector<bool>{false, true}));
  EXPECT_EQ(keys(0), (Strings{"b=6", "held=8"}));
  for (int i = 0; i < 100; ++i) Value(store->Apply(Edits{{"s", std::to_string(i), "x"}}));
  EXPECT_EQ(keys(0).size(), 102);
  EXPECT_TRUE(IsOk(store->ClearShelf("s")));
  EXPECT_EQ(Value(store->ListShelves()), Strings{"t"});
}

TEST_P(Contract, AVersionIsAddedOnlyOnItsTerms) {
  EXPECT_EQ(Value(store->AddMap("m", "i", "one", {1})), 0);
  EXPECT_EQ(Value(store->AddMap("m", "i", "one", {0})), 1);
  EXPECT_EQ(Value(store->AddMap("m", "i", "two", {0, {{"s", "k", "1"}}})), 0);
  EXPECT_EQ(Value(store->AddMap("m", "i", "two", {1, {{"s", "k", "2", 5}}})), 0);
  EXPECT_EQ(Value(store->AddMap("m", "i", "two", {1, {{"s", "k", "3", 0}}})), 2);
  EXPECT_EQ(Value(store->LoadEntry("s", "k")).record, "3");
}

TEST_P(Contract, WhatWasWrittenOutlastsTheProcess) {
  Put("r");
  store.reset();
  if (redis) {
    redis->Kill();
    redis->Start();
  }
  store = Value(OpenStore(address));
  EXPECT_EQ(Listed("", 9).size(), GetParam() == "memory" ? 0 : 1);
}

TEST(Store, RefusesAFileThatItCannotReadAndLeavesItAlone) {
  const Scratch folder;
  const std::string path = folder / "rumbo.db";
  Value(OpenStore("sqlite:" + path));
  server::Sqlite(path).Run("PRAGMA user_version = 2");
  const std::string before = folder.Read("rumbo.db");
  EXPECT_TRUE(Fails(OpenStore("sqlite:" + path).status(), "rumbo.db is from a newer Rumbo",
                    Code::kFailedPrecondition));
  EXPECT_EQ(folder.Read("rumbo.db"), before);
  server::Sqlite(folder / "other.db").Run("CREATE TABLE theirs (a)");
  EXPECT_TRUE(Fails(OpenStore("sqlite:" + folder / "other.db").status(), "another program",
                    Code::kFailedPrecondition));
  EXPECT_TRUE(
      Fails(Value(OpenStore("sqlite:" + folder.Write("notes", std::string(999, 'x'))))->CheckOpen(),
            "not a database", Code::kUnavailable));
}

TEST(Store, APasswordIsCheckedAndNeverRepeated) {
  const RedisServer redis;
  const std::string bare = server::Redacted(redis.address());
  EXPECT_TRUE(IsOk(OpenStore(bare + "/2", RedisServer::kPassword).status()));
  EXPECT_TRUE(
      Fails(OpenStore(bare).status(), "password is wrong or missing", Code::kUnauthenticated));
  for (const std::string& address : Strings{"redis://:hunter2@" + bare.substr(8),
                                            "redis://:hunter2@:x", "rediss://:hunter2@h"}) {
    const absl::Status status = OpenStore(address).status();
    EXPECT_FALSE(status.ok() || Contains(status.ToString(), "hunter2")) << status;
  }
}

}  // namespace
}  // namespace rumbo::test
