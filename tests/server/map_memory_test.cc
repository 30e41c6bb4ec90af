#include "server/maps/map_memory.h"

#include <future>

#include "core/map/prepared_map.h"
#include "tests/server/served.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using MapBudget = Served;

// Of 1,000 cells a side, it counts for 11 MiB.
Map Field(int side, double x = 0) {
  return {OccupancyGrid{{side, side, 0.05, {x, 0, 0}},
                        std::vector(std::size_t{1} * side * side, Cell::kFree)}};
}

TEST_F(MapBudget, AMapThatCannotBePreparedIsNotStored) {
  Restart({.max_maps_mb = 20});
  EXPECT_TRUE(Fails(fleet().PutMap("site", Field(2000)).status(), "--max-maps-mb is 20",
                    Code::kResourceExhausted));
  EXPECT_EQ(Value(fleet().ListMapVersions("site")).size(), 1);

  Value(fleet().PutMap("first", Field(1000)));
  Value(fleet().PutMap("second", Field(1000, 1)));  // The first makes room.
  const Listener robot(endpoint(), {.robot_id = "robot", .map_id = "first"});
  ASSERT_TRUE(IsOk(robot->AwaitOpen(kLongWait)));
  EXPECT_TRUE(Fails(fleet().PutMap("third", Field(1000, 2)).status(), "maps in use take",
                    Code::kResourceExhausted));
  EXPECT_EQ(Value(fleet().ListMaps()).size(), 3);
}

TEST_F(MapBudget, AStoredMapThatIsTooLargeIsRefusedAndTheServerGoesOn) {
  const Scratch folder;
  Restart({.store = "sqlite:" + folder / "db"});
  Value(fleet().PutMap("large", Field(2000)));
  Restart({.store = "sqlite:" + folder / "db", .max_maps_mb = 20});
  EXPECT_TRUE(
      Fails(Listener(endpoint(), {.robot_id = "robot", .map_id = "large"})->AwaitOpen(kLongWait),
            "--max-maps-mb", Code::kResourceExhausted));
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config())->AwaitOpen(kLongWait)));
}

TEST_F(MapBudget, AnUnusedMapLeavesMemory) {
  Restart({.http = "127.0.0.1:0", .map_idle_s = 0.1});
  const auto bytes = [this] { return Scrape().at("rumbo_maps_memory_bytes"); };
  std::optional<Listener> robot(std::in_place, endpoint(), Config());
  EXPECT_TRUE(Eventually([&] { return bytes() > 0; }));
  robot.reset();
  EXPECT_TRUE(Eventually([&] { return bytes() == 0; }));
}

TEST(MapMemory, NobodyWaitsForAnotherMapAndEachIsBuiltOnce) {
  server::MapMemory memory(server::kMebibyte * 99);
  std::promise<void> release;
  std::atomic<int> built = 0;
  std::atomic<int> retries = 0;
  const auto slow = [&] {
    release.get_future().wait();
    ++built;
    return Field(10);
  };
  for (int i = 0; i < 100; ++i)
    EXPECT_TRUE(server::IsMapLoading(memory.Get("slow", slow, [&] { ++retries; }).status()));
  EXPECT_EQ(Value(memory.Get("other", [] { return Field(20); }))->map, Field(20));
  EXPECT_EQ(retries, 0);
  release.set_value();
  EXPECT_TRUE(Eventually([&] { return retries == 100; }));
  EXPECT_EQ(Value(memory.Get("slow", slow, [] {}))->map, Field(10));
  EXPECT_EQ(built, 1);
}

}  // namespace
}  // namespace rumbo::test
