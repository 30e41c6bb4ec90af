#include <gtest/gtest.h>

#include "core/map/prepared_map.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

// A robot drives along the middle of a hall.
sim::Scenario InAHall() {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .start = {-6, 1, 0},
                            .route = {{-1, 1, 0}, {-6, 1, 0}},
                            .drive_s = 30};
  scenario.world.AddBox({0.01, 0.02, 0}, 18, 10);
  return scenario;
}

TEST(Zones, StockThatHasShiftedInAChangingOnePullsNoRobotAlong) {
  const auto with_stock_at = [](double y) {
    sim::Scenario scenario = InAHall();
    for (int i = 0; i < 6; ++i) scenario.world.AddBox({-7 + 1.4 * i, y, 0}, 1.2, 0.8);
    return scenario;
  };
  // How far the mean pose is drawn when the stock shifts by 6 cm.
  const auto pull_m = [&](const Map& map) {
    double difference_m = 0;
    for (const double sign : {0, 1}) {
      const sim::Scenario today = with_stock_at(2.4 + 0.06 * sign);
      const Recording recording = Record(today);
      Localizer localizer(today.hardware.described, std::make_shared<const PreparedMap>(map),
                          today.Start());
      const std::vector<Estimate> estimates = Play(localizer, recording.readings);
      for (const Estimate& each : estimates)
        difference_m += (2 * sign - 1) * (each.map_from_robot.y - recording.TruthAt(each.stamp).y) /
                        static_cast<double>(estimates.size());
    }
    return std::abs(difference_m);
  };
  Map map = with_stock_at(2.4).MakeMap();
  EXPECT_GT(pull_m(map), 0.01);
  map.zones = {{"staging", ZoneKind::kChanging, {{-8, 1.8}, {1, 1.8}, {1, 3}, {-8, 3}}}};
  EXPECT_LT(pull_m(map), 0.002);
}

TEST(Zones, AnExcludedHalfOfASymmetricHallLetsTheSearchEnd) {
  const sim::Scenario scenario = InAHall();
  const Recording recording = Record(scenario);
  Map map = scenario.MakeMap();
  const auto searched = [&] {
    Localizer localizer(scenario.hardware.described, std::make_shared<const PreparedMap>(map),
                        std::nullopt);
    return Play(localizer, recording.readings).back();
  };
  EXPECT_EQ(searched().status, TrackingStatus::kSearching);
  map.zones = {{"offices", ZoneKind::kExcluded, {{0, -6}, {10, -6}, {10, 6}, {0, 6}}}};
  const Estimate found = searched();
  EXPECT_EQ(found.status, TrackingStatus::kTracking);
  EXPECT_TRUE(Near(found.map_from_robot, recording.TruthAt(found.stamp), 0.05, 0.02));
}

}  // namespace
}  // namespace rumbo::test
