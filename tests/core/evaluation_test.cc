#include "core/eval/evaluation.h"

#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

std::vector<TrackPoint> Line(double speed, double y) {
  std::vector<TrackPoint> track;
  for (int i = 0; i <= 200; ++i) {
    track.push_back({i * 100 * kMillisecond,
                     {speed * i / 8, y, 0},
                     Covariance3::FromSigmas(0.1, 1),
                     TrackingStatus::kTracking});
  }
  return track;
}

TEST(Evaluation, ScoresAKnownOffset) {
  const Evaluation result = Evaluate(PairByTime(Line(1, 0.2), Line(1, 0)));
  EXPECT_NEAR(result.position_m.rms, 0.2, 1e-12);
  EXPECT_NEAR(result.position_nees.median, 4, 1e-9);
  EXPECT_NEAR(result.inside_95, 1, 1e-9);
  EXPECT_NEAR(result.drift_percent.max, 0, 1e-9);
  EXPECT_EQ(Evaluate(PairByTime(Line(1, 0.3), Line(1, 0))).inside_95, 0);
}

TEST(Evaluation, CountsThePosesBeyondTheirBound) {
  std::vector<TrackPoint> estimates = Line(1, 0.2);
  EXPECT_EQ(Evaluate(PairByTime(estimates, Line(1, 0))).bound_m.count, 0);
  for (int i = 0; TrackPoint& point : estimates) point.bound_m = i++ < 50 ? 0.1 : 0.3;
  const Evaluation result = Evaluate(PairByTime(estimates, Line(1, 0)));
  EXPECT_NEAR(result.beyond_bound, 0.25, 0.01);
  EXPECT_EQ(result.bound_m.median, 0.3);
}

TEST(Evaluation, AScaleErrorIsDriftAndSpreadsTheQuartiles) {
  const Evaluation result = Evaluate(PairByTime(Line(1.02, 0), Line(1, 0)));
  EXPECT_NEAR(result.drift_percent.mean, 2, 1e-9);
  EXPECT_NEAR(result.position_m.q1, 0.125, 1e-9);
  EXPECT_NEAR(result.position_m.q3, 0.375, 1e-9);
  EXPECT_NEAR(result.final_m, 0.5, 1e-9);
}

TEST(Evaluation, InterpolatesAndSkipsWhatIsOutOfReach) {
  const std::vector<TrackPoint> reference = {{150 * kMillisecond}, {21 * kSecond}};
  const std::vector<PosePair> pairs = PairByTime(Line(1, 0), reference);
  ASSERT_EQ(pairs.size(), 1);
  EXPECT_NEAR(pairs[0].estimate.pose.x, 1.5 / 8, 1e-12);
}

TEST(Evaluation, AlignmentRecoversARigidMotion) {
  const Pose2 motion = {3, -4, 2};
  std::vector<TrackPoint> reference = Line(1, 1);
  for (TrackPoint& point : reference) point.pose = motion * point.pose;
  EXPECT_TRUE(Near(Alignment(PairByTime(Line(1, 1), reference)), motion, 1e-9, 1e-9));
}

}  // namespace
}  // namespace rumbo::test
