#include "sim/corridors.h"

#include <array>

namespace rumbo::sim {
namespace {

constexpr double kHalfRoomM = 3;
constexpr double kHalfCorridorM = 1;

// In the frame of `room`, the robot comes in along -y and leaves along +x, down a corridor to the
// next room.
void AddRoom(const Pose2& room, double next_room_m, Random& random, World& world) {
  constexpr double kR = kHalfRoomM;
  constexpr double kC = kHalfCorridorM;
  const double end = next_room_m - kR;
  const auto chain = [&](std::initializer_list<Point2> corners) {
    for (const auto* corner = corners.begin() + 1; corner != corners.end(); ++corner) {
      world.walls.push_back({room * *(corner - 1), room * *corner});
    }
  };
  chain({{-kC, kR}, {-kR, kR}, {-kR, -kR}, {kR, -kR}, {kR, -kC}, {end, -kC}});
  chain({{kC, kR}, {kR, kR}, {kR, kC}, {end, kC}});
  for (const Point2& spot : std::array<Point2, 4>{{{-2, -2}, {2, 2}, {-2, 1}, {1, -2}}}) {
    const double width_m = random.Uniform(0.4, 0.8);
    const double length_m = random.Uniform(0.5, 1.2);
    world.AddBox(room * Pose2{spot.x, spot.y, random.Uniform(0, kPi)}, length_m, width_m);
  }
}

}  // namespace

Scenario Corridors(DriveType drive, std::uint64_t seed) {
  Random random(seed);
  Scenario scenario = {.hardware = TypicalHardware(drive, seed), .drive_s = 135, .seed = seed};
  scenario.hardware.has_gyro = false;
  scenario.hardware.lidars[0].range_max_m = 5;
  Pose2 room;
  for (const double next_room_m : {30, 18, 30, 18}) {
    AddRoom(room, next_room_m, random, scenario.world);
    room = room * Pose2{next_room_m, 0, kPi / 2};
    scenario.route.push_back(room);
  }
  return scenario;
}

}  // namespace rumbo::sim
