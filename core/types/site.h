#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "core/base/stamp.h"
#include "core/geometry/covariance.h"
#include "core/geometry/polygon.h"

// What an integrator adds to a map. All is in the map's frame, unless it says otherwise.
namespace rumbo {

inline constexpr std::size_t kMaxZones = 1000;
inline constexpr std::size_t kMaxCorners = 200;
inline constexpr std::size_t kMaxCornersInAll = 20'000;
inline constexpr std::size_t kMaxStations = 1000;
inline constexpr std::size_t kMaxViewSurfaces = 120;
inline constexpr std::size_t kMaxWallWeights = 1'000'000;
inline constexpr std::size_t kMaxNameBytes = 128;

enum class ZoneKind {
  kChanging,  // Its walls are never trusted, and never updated.
  kFixed,     // The fleet never redraws it.
  kExcluded,  // No robot is searched for in it.
};
inline constexpr std::array kZoneKindNames = {"changing", "fixed", "excluded"};

struct Zone {
  std::string name;
  ZoneKind kind = ZoneKind::kChanging;
  Polygon polygon;

  bool operator==(const Zone&) const = default;
};

// A named pose.
struct Station {
  // Going from the first end to the second, the side that was seen is on the left.
  struct Surface {
    Point2 from;
    Point2 to;

    bool operator==(const Surface&) const = default;
  };

  std::string name;
  Pose2 pose;
  std::vector<Surface> view;  // What a robot's lidars saw there, in the station's frame.

  bool operator==(const Station&) const = default;
};

// Where a robot is, by matching a station's view.
struct StationPose {
  std::string name;
  Stamp stamp = 0;
  Pose2 station_from_robot;
  Covariance3 covariance;  // In the station's axes.

  bool operator==(const StationPose&) const = default;
};

// One point, in a map's coordinates and in the site's.
struct PointPair {
  Point2 on_map;
  Point2 on_site;
};

// The chance that a wall's cell still stands after a week. Cells that have none are sure to.
struct WallWeight {
  std::uint32_t cell = 0;  // Its index in the grid.
  std::uint8_t percent = 0;

  bool operator==(const WallWeight&) const = default;
};

}  // namespace rumbo
