#include <deque>

#include "core/base/random.h"
#include "core/base/ring.h"
#include "core/estimator/covariance_kernel.h"
#include "core/geometry/sin_cos.h"
#include "core/icp/nearest_kernel.h"
#include "core/search/bound_kernel.h"
#include "tests/support/drive.h"
#include "tests/support/simd_targets.h"

namespace rumbo::test {
namespace {

TEST(Kernels, SinesAndCosinesAreThoseOfTheCLibrary) {
  Random random(1);
  for (int i = 0; i < 100'000; ++i) {
    const double rad = i < 20 ? (i - 10) * kPi / 4 : random.Normal(i % 2 == 0 ? 3 : 0.03);
    const auto [sin, cos] = SinCosOf(rad);
    ASSERT_NEAR(sin, std::sin(rad), 3e-16) << rad;
    ASSERT_NEAR(cos, std::cos(rad), 3e-16) << rad;
  }
  EXPECT_TRUE(std::isnan(SinCosOf(NAN).sin));
}

TEST(Kernels, AProductIsEigensAndSkipsOnlyColumnsOfZeros) {
  Random random(2);
  const auto draw = [&random] { return random.Normal(1); };
  const Belief::Matrix before = Belief::Matrix::NullaryExpr(draw);
  const Belief::Columns3 left = Belief::Columns3::NullaryExpr(draw);
  Belief::Columns3 right = Belief::Columns3::NullaryExpr(draw);
  right.row(4).setZero();
  right.bottomRows<6>().setZero();
  const Belief::Matrix after = OnEveryTarget([&] {
    Belief::Matrix out = before;
    EXPECT_EQ(AddProduct(left, right, out), Belief::kSize - 6);
    return out;
  });
  EXPECT_TRUE(after.isApprox(before + left.lazyProduct(right.transpose()), 1e-14));
}

CentreSearch::Found ByBruteForce(const std::vector<Segment>& segments, const DoubleLanes& x,
                                 const DoubleLanes& y) {
  CentreSearch::Found found;
  for (std::size_t i = 0; i < kDoubleLanes; ++i) {
    std::vector<std::pair<double, std::uint32_t>> all(2, {HUGE_VAL, CentreSearch::kNone});
    for (std::uint32_t j = 0; j < segments.size(); ++j)
      all.emplace_back((segments[j].centre - Vector2(x[i], y[i])).norm(), j);
    std::ranges::partial_sort(all, all.begin() + 2);
    found[i] = {all[0].second, all[1].second};
  }
  return found;
}

TEST(Kernels, TheNearestCentresAreThoseOfABruteForceSearch) {
  Random random(3);
  for (const int count : {0, 1, 2, 17, 300, 2500}) {
    for (const double spread_m : {0.3, 5.0, 100.0}) {
      std::vector<Segment> segments(count, {Vector2::Zero(), Vector2::UnitX()});
      for (Segment& each : segments)
        each.centre << random.Normal(spread_m), random.Normal(spread_m);
      const CentreSearch search(segments);
      for (const double apart_m : {0.01, 0.2, 20.0}) {
        DoubleLanes x = {random.Normal(spread_m)};
        DoubleLanes y = {random.Normal(spread_m)};
        for (std::size_t i = 1; i < kDoubleLanes; ++i) {
          x[i] = x[i - 1] + random.Normal(apart_m);
          y[i] = y[i - 1] + random.Normal(apart_m);
        }
        EXPECT_EQ(OnEveryTarget([&] { return search.NearestTwo(x, y); }),
                  ByBruteForce(segments, x, y));
      }
      for (const auto& two : search.NearestTwo({NAN, HUGE_VAL, -1e200}, {0, 1e200, NAN})) {
        for (const std::uint32_t index : two)
          EXPECT_TRUE(index < segments.size() || index == CentreSearch::kNone);
      }
    }
  }
}

TEST(Kernels, TheCostsOfBlocksAreThoseOfAPlainSum) {
  const SearchTables tables(*RedrawnMap(ShortDrive(1)).grid);
  const GridGeometry& grid = tables.geometry();
  Random random(3);
  const auto draw = [&](int low, int high) { return static_cast<int>(random.Uniform(low, high)); };
  TurnedScan scan;
  for (std::size_t i = 0; i < TurnedScan::kPoints; ++i) {
    scan.x[i] = draw(-200, 200);
    scan.y[i] = draw(-200, 200);
    scan.slack[i] = draw(0, 60);
  }
  for (int most = 0; most < 400; most += 10) {
    std::vector<ScanInBlock> blocks(draw(1, 9));
    for (ScanInBlock& block : blocks) block = {&scan, draw(0, grid.width), draw(0, grid.height), 0};
    std::vector<int> expected;
    for (const ScanInBlock& block : blocks) {
      int sum = 0;
      for (std::size_t i = 0; i < TurnedScan::kPoints; ++i) {
        const int x = std::clamp(block.x + scan.x[i], 0, grid.width - 1);
        const int y = std::clamp(block.y + scan.y[i], 0, grid.height - 1);
        sum +=
            std::clamp(tables.distances()[grid.Index(x, y)] - scan.slack[i], 0, TurnedScan::kRamp);
      }
      expected.push_back(std::min(sum, most + 1));
    }
    const auto sums = [&] {
      std::vector<ScanInBlock> summed = blocks;
      SumCosts(tables, most, summed);
      std::vector<int> costs(summed.size());
      std::ranges::transform(summed, costs.begin(),
                             [&](const auto& each) { return std::min(each.cost, most + 1); });
      return costs;
    };
    EXPECT_EQ(OnEveryTarget(sums), expected);
  }
}

TEST(Kernels, EveryInstructionSetGivesTheSameEstimatesWithAndWithoutAMap) {
  const sim::Scenario scenario = ShortDrive(5);
  const std::vector<Reading> readings = Record(scenario).readings;
  for (const bool has_map : {true, false}) {
    const std::vector<Estimate> estimates = OnEveryTarget([&] {
      Localizer localizer = has_map ? OnMap(scenario) : WithoutMap(scenario);
      return Play(localizer, readings);
    });
    EXPECT_GT(estimates.back().match_score, 0.5);
  }
}

TEST(Ring, KeepsTheOrderOfADeque) {
  Random random(4);
  Ring<int> ring;
  std::deque<int> deque;
  for (int step = 0; step < 2000; ++step) {
    if (!deque.empty() && random.Normal(1) > 0.1) {
      ASSERT_EQ(ring.PopFront(), deque.front());
      deque.pop_front();
    } else {
      const auto place = static_cast<int>(deque.size() - step % (deque.size() + 1));
      ring.Insert(place) = step;
      deque.insert(deque.begin() + place, step);
    }
    ASSERT_EQ(ring.size(), deque.size());
  }
}

}  // namespace
}  // namespace rumbo::test
