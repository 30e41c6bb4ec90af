#include "core/mapping/match_modes.h"

#include <gtest/gtest.h>

#include <Eigen/LU>

#include "core/mapping/factors.h"

namespace rumbo::test {
namespace {

// Posts half a metre apart along y. A fit ends on the nearest, and loses `loss_per_post` for each
// post that it is from the one at `best_y`. The guess is the origin.
mapping::Match AmongPosts(double best_y, double loss_per_post, double guess_sigma_m) {
  const auto match_from = [&](const Pose2& start, const Matrix3&) -> mapping::Match {
    const double y = std::round(start.y / 0.5) * 0.5;
    return {{0, y, 0},
            Vector3(1e5, 1e4, 1e5).asDiagonal(),
            0.9 - loss_per_post * std::abs(y - best_y) / 0.5};
  };
  const Matrix3 spread = mapping::Sigmas(guess_sigma_m, 0.01);
  return mapping::LikeliestMode(match_from({}, spread), {}, spread, match_from);
}

Vector3 SigmasOf(const mapping::Match& match) {
  return match.information.inverse().diagonal().cwiseSqrt();
}

TEST(MatchModes, AClearlyBetterPostWins) {
  const mapping::Match match = AmongPosts(0.5, 0.6, 0.2);
  EXPECT_EQ(match.pose.y, 0.5);
  EXPECT_NEAR(SigmasOf(match).y(), 0.01, 0.002);
}

TEST(MatchModes, PostsThatFitAlikeLeaveTheirDirectionOpen) {
  const mapping::Match match = AmongPosts(0, 0, 0.2);
  EXPECT_EQ(match.pose.y, 0);
  EXPECT_GT(SigmasOf(match).y(), 0.5);
  EXPECT_NEAR(SigmasOf(match).x(), std::sqrt(1e-5), 1e-6);
}

TEST(MatchModes, ASureGuessStandsButLearnsNothingFromAWorsePost) {
  const mapping::Match match = AmongPosts(0.5, 0.2, 0.03);
  EXPECT_EQ(match.pose.y, 0);
  EXPECT_GT(SigmasOf(match).y(), 1);
}

}  // namespace
}  // namespace rumbo::test
