#include "sim/warehouse.h"

#include <algorithm>

namespace rumbo::sim {
namespace {

constexpr int kRows = 4;
constexpr double kRowPitchM = 3.6;

double RowY(double row) { return (row - (kRows - 1) / 2.0) * kRowPitchM; }

void AddReflectors(Random& random, World& world) {
  constexpr double kSideM = 0.3;
  for (const Pole& pole : world.poles)
    world.reflectors.push_back({pole.centre, pole.radius_m + 1e-3, pole.radius_m});
  for (int row = 0; row < kRows; ++row) {
    for (const double x : {-9.0, -3.0, 3.0, 9.0}) {
      const Pose2 column = {x + random.Uniform(-0.2, 0.2), RowY(row) + random.Uniform(-0.3, 0.3),
                            0};
      world.AddBox(column, kSideM, kSideM);
      for (const double y : {-kSideM / 2, kSideM / 2})
        world.reflectors.push_back({column * Point2{0, y}});
    }
  }
}

World Hall(const Fittings& fittings, Random& random) {
  Random fitting(~Random(random).Bits());
  const auto nudge = [&random](double value) { return value + random.Uniform(-0.1, 0.1); };
  World world;
  // Compilers evaluate a call's arguments in different orders, so no call makes two draws.
  const auto add_box = [&](const Point2& middle, double length_m, double width_m) {
    world.AddBox({nudge(middle.x), nudge(middle.y), 0}, length_m, width_m);
  };
  const double hall_width_m = nudge(18);
  add_box({0, 0}, nudge(28), hall_width_m);
  for (int row = 0; row < kRows; ++row) {
    for (const double x : {-6.0, 0.0, 6.0}) {
      const double width_m = nudge(1);
      const double moved_m = fittings.shelves_moved_m * fitting.Uniform(0.5, 1);
      add_box(Pose2{x, RowY(row), fitting.Uniform(-kPi, kPi)} * Point2{moved_m, 0},
              nudge(random.Uniform(3.5, 5)), width_m);
    }
    for (const double x : {-12.0, 12.0}) {
      world.poles.push_back({{nudge(x), nudge(RowY(row))}, 0.15});
    }
  }
  for (int pallet = 0; pallet < 6; ++pallet) {
    const double x = -11 + 4.2 * pallet + random.Uniform(-1, 1);
    world.AddBox({x, pallet % 2 == 0 ? 8.35 : -8.35, random.Uniform(-0.2, 0.2)}, 1.2, 0.8);
  }
  for (int aisle = 0; aisle <= kRows; ++aisle) {
    const double y = RowY(aisle - 0.5) + 0.7;
    world.walkers.push_back({{{-11, y}, {11, y}}, random.Uniform(0.8, 1.4), random.Uniform(0, 40)});
  }
  if (fittings.reflectors) AddReflectors(fitting, world);
  return world;
}

}  // namespace

Scenario Warehouse(DriveType drive, std::uint64_t site_seed, std::uint64_t robot_seed,
                   const Fittings& fittings) {
  Random site(site_seed);
  Scenario scenario = {.world = Hall(fittings, site),
                       .hardware = TypicalHardware(drive, robot_seed),
                       .seed = robot_seed};
  if (fittings.reflectors) scenario.hardware.lidars[0].intensities.emplace();
  const double low = RowY(static_cast<double>(robot_seed % kRows) - 0.5);
  const double high = low + kRowPitchM;
  // A mecanum robot crosses between the aisles sideways.
  scenario.route = {{10, low, 0}, {10, high, 0}, {-10, high, kPi}, {-10, low, kPi}, {-4, low, 0}};
  std::ranges::rotate(scenario.route,
                      scenario.route.begin() + (robot_seed / kRows % 2 == 0 ? 0 : 2));
  scenario.start = scenario.route.back();

  const Pose2 map_from_hall = {0, 0, site_seed % 2 == 0 ? 0 : site.Uniform(-kPi, kPi)};
  scenario.world.Transform(map_from_hall);
  scenario.start = map_from_hall * scenario.start;
  for (Pose2& waypoint : scenario.route) waypoint = map_from_hall * waypoint;
  return scenario;
}

}  // namespace rumbo::sim
