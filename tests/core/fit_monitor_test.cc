#include "core/filter/fit_monitor.h"

#include "core/filter/tracker_state.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

constexpr ScanAudit kGood = {.on_walls = 0.95, .cut_short = 0.05};
constexpr ScanAudit kCrowded = {.on_walls = 0.5, .cut_short = 0.5};
constexpr ScanAudit kCovered = {.cut_short = 1};
constexpr ScanAudit kDoorOpen = {.on_walls = 0.7, .cut_short = 0.05, .through_walls = 0.25};
constexpr ScanAudit kElsewhere = {.on_walls = 0.2, .cut_short = 0.3, .through_walls = 0.5};

// Lidars that scan in turn, at one rate, on a standing robot.
class Monitor : public testing::TestWithParam<double> {
 protected:
  // Returns whether the last lidar's last scan may correct the pose.
  bool Feed(double seconds, const std::vector<ScanAudit>& audits) {
    monitor.lidars.resize(audits.size());
    bool corrects = false;
    for (const Stamp end = now + FromSeconds(seconds); now < end;) {
      now += FromSeconds(1 / GetParam());
      for (std::uint32_t i = 0; i < audits.size(); ++i)
        corrects = monitor.Judge({i, now, audits[i].on_walls, audits[i]}, travelled_m) ==
                   FitMonitor::Use::kCorrects;
    }
    return corrects;
  }

  FitMonitor monitor;
  Stamp now = kSecond;
  double travelled_m = 0;
};

TEST_P(Monitor, LossTakesTheSameTimeAtAnyRate) {
  Feed(2, {kGood});
  EXPECT_TRUE(monitor.Confirms(now));
  EXPECT_FALSE(monitor.Confirms(now + 2 * kSecond));
  EXPECT_FALSE(Feed(0.6, {kElsewhere}) || monitor.Confirms(now) || monitor.IsLost());
  Feed(0.2, {kElsewhere});
  EXPECT_TRUE(monitor.IsLost());
}

TEST_P(Monitor, ACrowdAsksForChecksLessAndLessOftenAndKeepsThePose) {
  Feed(2, {kGood});
  EXPECT_TRUE(Feed(3, {kCrowded}) && monitor.Confirms(now) && monitor.WantsCheck(0, 0));
  monitor.Dismiss(0, 0);
  EXPECT_TRUE(!monitor.WantsCheck(0, 3) && monitor.WantsCheck(0, 4));
  monitor.Dismiss(0, 4);
  EXPECT_TRUE(!monitor.WantsCheck(0, 11) && monitor.WantsCheck(0, 12));
}

TEST_P(Monitor, BeamsThatSuddenlyPassWallsWaitForChecksAndMayNotLast) {
  Feed(2, {kGood});
  EXPECT_FALSE(Feed(1, {kDoorOpen}) || monitor.Confirms(now));
  for (int i = 0; i < kLidarFit.checks_per_drop; ++i) {
    EXPECT_TRUE(monitor.WantsCheck(0, 0));
    monitor.Dismiss(0, 0);
  }
  EXPECT_TRUE(Feed(1, {kDoorOpen}) && !monitor.IsLost());
  travelled_m = 5;
  Feed(1, {kDoorOpen});
  EXPECT_TRUE(monitor.IsLost());
}

TEST_P(Monitor, ALidarThatSeesNothingIsSetAsideWhileAnotherFitsAndComesBack) {
  for (const ScanAudit& blind : {kCovered, kElsewhere}) {
    Feed(3, {kGood, kGood});
    EXPECT_FALSE(Feed(1, {kGood, blind}) || monitor.lidars[1].is_set_aside);
    EXPECT_TRUE(monitor.Confirms(now) && monitor.contradicted_s == 0);
    Feed(1.2, {kGood, blind});
    EXPECT_TRUE(monitor.lidars[1].is_set_aside && !monitor.WantsCheck(1, 99));
    EXPECT_FALSE(Feed(1, {kGood, kGood}));
    EXPECT_TRUE(Feed(1.2, {kGood, kGood}));
  }
}

TEST_P(Monitor, WhenNoLidarFitsNoneIsBlamed) {
  Feed(2, {kGood, kGood});
  Feed(3, {kElsewhere, kCovered});
  EXPECT_TRUE(monitor.IsLost() && monitor.IsInUse(0, now) && monitor.IsInUse(1, now));
}

TEST_P(Monitor, ABlockedNarrowViewIsEmptyAndKeepsTheFixOfAStandingRobotAlone) {
  Feed(2, {kGood});
  for (const bool stands : {true, false}) {
    for (int i = 0; i < 20; ++i) {
      EXPECT_EQ(monitor.Judge({0, now += kSecond / 10, 0, kCovered, true, stands}, 0),
                FitMonitor::Use::kEmpty);
    }
    EXPECT_EQ(monitor.Confirms(now), stands);
    EXPECT_FALSE(monitor.IsLost());
  }
}

INSTANTIATE_TEST_SUITE_P(Rates, Monitor, testing::Values(5.0, 10.0, 100.0));

TEST(Mode, TheSearchAndTheCheckRunInTheirModesAlone) {
  using enum Event;
  TrackerState state;
  for (const auto& [event, mode] : {std::pair(kRegionGiven, Mode::kSearching),
                                    {kConfirmed, Mode::kSearching},
                                    {kContradicted, Mode::kSearching},
                                    {kPoseFound, Mode::kDeadReckoning},
                                    {kConfirmed, Mode::kTracking},
                                    {kCheckBegun, Mode::kVerifying},
                                    {kUnconfirmed, Mode::kSuspect},
                                    {kCheckEnded, Mode::kDeadReckoning},
                                    {kCheckBegun, Mode::kSuspect},
                                    {kConfirmed, Mode::kVerifying},
                                    {kContradicted, Mode::kLost},
                                    {kCheckBegun, Mode::kLost},
                                    {kPoseGiven, Mode::kDeadReckoning}}) {
    state.On(event);
    EXPECT_EQ(state.mode, mode);
    EXPECT_EQ(state.search.has_value(), !HasPose(state.estimate().status));
    EXPECT_EQ(state.check.has_value(), mode == Mode::kVerifying || mode == Mode::kSuspect);
  }
}

}  // namespace
}  // namespace rumbo::test
