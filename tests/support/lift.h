#pragma once

#include <vector>

#include "sim/warehouse.h"
#include "tests/support/drive.h"

namespace rumbo::test {

// A drive with two lidars on one floor, and from `kArrival` on another, whose map has another
// frame.
struct LiftRide {
  static constexpr Stamp kArrival = 13 * kSecond;
  static constexpr Lidar kRear = {.robot_from_lidar = {-0.3, 0, kPi}, .sweep_s = 0.05};
  static constexpr Pose2 kUpperFromWorld = {40, -7, 1};

  LiftRide() {
    const sim::Scenario other = sim::Warehouse(DriveType::kDifferential, 4, 1);
    upper = other.MakeMap();
    upper.grid->map_from_grid = kUpperFromWorld * upper.grid->map_from_grid;
    sim::Scenario both = scenario;
    both.hardware.described.lidars.push_back(kRear);
    both.changes = {{ToSeconds(kArrival - sim::Simulator::kStart), other.world, other.start}};
    both.route.clear();
    both.steady = Twist2{0.2, 0, 0.3};
    recording = Record(both);
    arrival = kUpperFromWorld * other.start;
  }

  // The readings that were stamped in that span, less those of lidars from `lidars` on.
  std::vector<Reading> Part(Stamp from, Stamp to, std::uint32_t lidars = 1) const {
    std::vector<Reading> part;
    for (const Reading& reading : recording.readings) {
      const auto* scan = std::get_if<Scan>(&reading.data);
      if (reading.stamp >= from && reading.stamp < to && (scan == nullptr || scan->lidar < lidars))
        part.push_back(reading);
    }
    return part;
  }

  Pose2 UpperTruthAt(Stamp stamp) const { return kUpperFromWorld * recording.TruthAt(stamp); }

  sim::Scenario scenario = ShortDrive(20);  // Of the lower floor, and the front lidar.
  Map upper;
  Recording recording;
  Pose2 arrival;
};

}  // namespace rumbo::test
