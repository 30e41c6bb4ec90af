#include <Eigen/Cholesky>
#include <cstdlib>

#include "core/filter/filter.h"
#include "core/map/prepared_map.h"
#include "sim/experiments.h"
#include "sim/warehouse.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/mangle.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

// RUMBO_SEEDS asks for a longer run.
int Seeds() { return AskedSize("RUMBO_SEEDS").value_or(120); }

// Scaled to a unit diagonal, no eigenvalue is below zero beyond rounding. The clone of the keyframe
// makes the whole singular at times.
bool IsSemidefinite(const Belief::Matrix& covariance) {
  const Eigen::VectorXd scale = (covariance.diagonal().array() + 1e-300).rsqrt();
  const Eigen::MatrixXd scaled = scale.asDiagonal() * covariance * scale.asDiagonal();
  return (scaled + 1e-4 * Eigen::MatrixXd::Identity(Belief::kSize, Belief::kSize)).llt().info() ==
         Eigen::Success;
}

TEST(Property, AnyReadingsLeaveTheStateFiniteAndTheCovariancePositiveDefinite) {
  sim::Scenario scenario = sim::Circle(sim::CircleRun::kAsIs, 0);
  scenario.world.poles = {{{1.5, -1.2}, 0.08}, {{-1.4, 1.1}, 0.08}, {{0.2, 1.5}, 0.08}};
  scenario.has_landmarks = scenario.hardware.has_gyro = true;
  scenario.hardware.sighter = sim::Hardware::Sighter::kWithoutIds;
  scenario.drive_s = 4;
  const Map both = scenario.MakeMap();
  const std::vector<std::shared_ptr<const PreparedMap>> maps = {
      nullptr, std::make_shared<PreparedMap>(both),
      std::make_shared<PreparedMap>(Map{.grid = both.grid}),
      std::make_shared<PreparedMap>(Map{.landmarks = both.landmarks})};
  const Recording recording = Record(scenario);

  for (int seed = 0; seed < Seeds(); ++seed) {
    Localizer localizer(scenario.hardware.described, maps[seed % 4],
                        seed % 5 == 0 ? std::nullopt : std::optional(scenario.Start()),
                        AnyOptions(seed));
    int count = 0;
    for (const Reading& reading : Mangle(recording.readings, seed)) {
      localizer.Add(reading);
      ASSERT_TRUE(IsSound(localizer.estimate())) << "seed " << seed << ", reading " << count;
      if (++count % 20 != 0) continue;
      const Belief belief = localizer.Save().contents().tracker.estimator.belief;
      ASSERT_TRUE(belief.mean.allFinite() && belief.covariance.allFinite() &&
                  IsSemidefinite(belief.covariance))
          << "seed " << seed << ", reading " << count << "\n"
          << belief.covariance.diagonal().transpose();
    }
  }
}

TEST(Property, NorDoSteeringFixesOrIntensities) {
  for (const DriveType drive :
       {DriveType::kTricycle, DriveType::kAckermann, DriveType::kSkidSteer}) {
    sim::Scenario scenario = sim::Warehouse(drive, 1, 1, {.reflectors = true});
    scenario.drive_s = 2;
    scenario.hardware.described.fixes = {{.position_sigma_m = 0.05}, {}};
    scenario.hardware.fixes = {{.has_yaw = true}, {}};
    Map map = scenario.MakeMap();
    map.georeference = {{50, 8, 0}, 1};
    const auto prepared = std::make_shared<PreparedMap>(map);
    const Recording recording = Record(scenario);
    for (int seed = 0; seed < Seeds() / 6; ++seed) {
      Localizer localizer(scenario.hardware.described, seed % 2 == 0 ? prepared : nullptr,
                          seed % 3 == 0 ? std::nullopt : std::optional(scenario.Start()),
                          AnyOptions(seed));
      for (const Reading& reading : Mangle(recording.readings, seed)) {
        localizer.Add(reading);
        ASSERT_TRUE(IsSound(localizer.estimate())) << Name(drive) << ", seed " << seed;
      }
    }
  }
}

}  // namespace
}  // namespace rumbo::test
