#include "core/prepared_map.h"
#include "proto/stored/checkpoint.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/map_record.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

// Searching, tracking, in doubt, lost and found again, on each kind of map and on none.
TEST(Stored, AFilterComesBackBitForBitInEveryState) {
  for (const auto& [has_grid, has_landmarks] :
       {std::pair(true, false), {false, true}, {false, false}}) {
    sim::Scenario scenario = ShortDrive(12);
    scenario.has_grid = has_grid;
    scenario.has_landmarks = has_landmarks;
    scenario.hardware.sighter = sim::Hardware::Sighter::kWithIds;
    scenario.changes = {{.time_s = 8, .carried_to = scenario.route[1]}};
    const Map map = scenario.MakeMap();
    Localizer localizer(scenario.hardware.described,
                        map == Map{} ? nullptr : std::make_shared<PreparedMap>(map), std::nullopt);
    int searching = 0;
    for (const Reading& reading : Record(scenario).readings) {
      localizer.Add(reading);
      if (reading.kind() != ReadingKind::kScan) continue;
      const LocalizerState state = localizer.Save();
      searching += state.tracker.finder ? 1 : 0;
      ASSERT_TRUE(Value(stored::DecodeFilter(stored::EncodeFilter(state))) == state)
          << reading.stamp;
    }
    EXPECT_EQ(searching > 0, map != Map{});
  }
}

TEST(Stored, AnyDamageIsNoticed) {
  const std::string record =
      stored::EncodeCheckpoint({.config = {.robot_id = "r"}, .filter = "state"});
  EXPECT_EQ(Value(stored::DecodeCheckpoint(record)).filter, "state");
  for (std::size_t i = 0; i < record.size(); ++i) {
    std::string damaged = record;
    damaged[i] ^= 4;
    const bool is_version = i >= 4 && i < 8;
    EXPECT_TRUE(Fails(stored::DecodeCheckpoint(damaged).status(),
                      is_version ? "newer Rumbo" : "corrupt",
                      is_version ? Code::kFailedPrecondition : Code::kDataLoss));
    EXPECT_TRUE(
        Fails(stored::DecodeCheckpoint(record.substr(0, i)).status(), "corrupt", Code::kDataLoss));
  }
  const std::string filter = stored::EncodeFilter(Localizer({}, nullptr, std::nullopt).Save());
  EXPECT_FALSE(stored::DecodeFilter(filter.substr(1)).ok() ||
               stored::DecodeFilter(filter + "x").ok());
}

TEST(Stored, AMapComesBackWhole) {
  sim::Scenario scenario = ShortDrive();
  scenario.has_landmarks = true;
  const Map map = scenario.MakeMap();
  EXPECT_TRUE(Value(stored::DecodeMap(stored::EncodeMap(map))) == map);
}

}  // namespace
}  // namespace rumbo::test
