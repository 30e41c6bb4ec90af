#include "core/search/hypotheses.h"

#include "core/grid/field_matcher.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "core/search/global_localizer.h"
#include "core/search/relocalization_check.h"
#include "sim/world.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

TEST(Hypotheses, TheWorseOfTwoGoesAfterTheSameTravelAtAnyRateAndEqualOnesStay) {
  for (const double worse_by : {0.2, 0.0}) {
    for (const double span_s : {0.2, 0.01}) {
      Hypotheses two = {{{{0, 0, 0}}, {{0, 5, 0}}}};
      while (!two.Winner() && two.followed_s < 9) {
        two.Follow({{span_s, 0, 0}, span_s, span_s},
                   [&](const Pose2& pose) { return Trial{pose, pose.y > 1 ? worse_by : 0}; });
      }
      EXPECT_TRUE(worse_by > 0 ? Within(two.Winner().value().x, 0.69, 0.81)
                               : Within(two.followed_s, 9, 10));
    }
  }
}

TEST(Hypotheses, TheTravelThatAWinnerNeededIsTheSameAtAnyRate) {
  for (const double step_m : {0.02, 1.0}) {
    Hypotheses two = {{{{0, 0, 0}}, {{0, 5, 0}}}};
    for (double travel_m = 0; !two.Winner(); travel_m = step_m) {
      two.Follow({{travel_m, 0, 0}, travel_m, 0.2},
                 [](const Pose2& pose) { return Trial{pose, pose.y > 1 ? 0.9 : 0.12}; });
    }
    EXPECT_NEAR(two.ProofMetres(), 0.3, 1e-9);
  }
}

TEST(Hypotheses, AMootReadingOnlyMovesThem) {
  Hypotheses one = {{{}}};
  one.Follow({{1, 0, 0}, 1, 0.2}, [](const Pose2&) { return Trial{{9, 9, 0}, 0.9, true}; });
  EXPECT_TRUE(one.all == (std::vector<Hypotheses::Hypothesis>{{{1, 0, 0}}}));
}

class Check : public testing::Test {
 protected:
  using Result = RelocalizationCheck::Result;

  static sim::World Rooms() {
    sim::World world;
    world.AddBox({}, 12, 7);
    world.AddBox({3, 1.5, 0.3}, 2, 1);
    world.AddBox({-2, -2, 1}, 1, 1);
    return world;
  }

  // A standing robot that believes itself at `believed`. Lidar i sees `world` from `seen_from[i]`.
  Result Run(const Pose2& believed, const std::vector<Pose2>& seen_from, const sim::World& world) {
    RelocalizationCheck check;
    for (std::uint32_t i = 0; i < 100; ++i) {
      const auto lidar = static_cast<std::uint32_t>(i % seen_from.size());
      const FieldMatcher fitter = SeenFrom(seen_from[lidar], world);
      const Result result =
          check.AddScan(*map_.search, fitter, fitter.Audit(believed), {{believed}, 0.1, lidar});
      if (result != Result::kOpen) return result;
    }
    return Result::kOpen;
  }

  // What a standing robot is found at, if `last_one` has outlasted its rivals over some travel.
  std::optional<Pose2> Winner(const Pose2& last_one, const Pose2& truth, bool has_wheels) {
    GlobalLocalizer search = {.hypotheses = {{{last_one}}, 5, 5}};
    std::optional<Pose2> found;
    for (int i = 0; i < 30 && !found; ++i) {
      found = search.AddScan(*map_.search, SeenFrom(truth, Rooms(), has_wheels ? 20 : 2.5),
                             {.span_s = 0.1, .has_wheels = has_wheels});
    }
    return found;
  }

 private:
  FieldMatcher SeenFrom(const Pose2& pose, const sim::World& world, double reach_m = 20) {
    Scan scan = {.angle_increment_rad = kPi / 180, .range_max_m = reach_m};
    for (int k = 0; k < 360; ++k)
      scan.ranges_m.push_back(static_cast<float>(world.Cast(pose * Pose2{0, 0, k * kPi / 180})));
    return FieldMatcher({*map_.map.grid, *map_.field, projector_.Project(scan, {}), lidar_});
  }

  const Lidar lidar_;
  ScanProjector projector_{lidar_, Kernels::kSimd};
  const PreparedMap map_{{sim::Rasterize(Rooms(), 0.05, {})}};
};

TEST_F(Check, FindsABetterPoseForARobotThatIsElsewhereButNotForOneAmongPeople) {
  const Pose2 here = {0.5, -1, 0.4};
  EXPECT_EQ(Run(here, {{-4, 2, 2}}, Rooms()), Result::kBetterPose);
  sim::World crowded = Rooms();
  crowded.poles = {{{1.3, -1}, 0.4}, {{-0.2, -0.5}, 0.4}, {{0.4, -1.9}, 0.4}};
  EXPECT_EQ(Run(here, {here}, crowded), Result::kNoBetterPose);
}

TEST_F(Check, ThePoseThatIsLeftAfterADriveWithNoWheelsMustWinAFreshSearchToo) {
  // All that a short lidar sees is a corner, and the room has four.
  const Pose2 corner = {5, -2.5, 0};
  EXPECT_FALSE(Winner(Pose2{0, 0, kPi} * corner, corner, false));
  const Pose2 by_the_box = {4.8, 2, 0};
  EXPECT_TRUE(Near(Winner(by_the_box, by_the_box, false).value(), by_the_box, 0.05, 0.05));
  EXPECT_TRUE(Near(Winner(corner, corner, true).value(), corner, 0.05, 0.05));
}

TEST_F(Check, AnotherLidarRefutesThePoseThatAMisplacedOneFinds) {
  const Pose2 here = {0.5, -1, 0.4};
  EXPECT_EQ(Run(here, {here * Pose2{0, 0, 2}, here}, Rooms()), Result::kNoBetterPose);
}

}  // namespace
}  // namespace rumbo::test
