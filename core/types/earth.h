#pragma once

namespace rumbo {

// On the WGS 84 ellipsoid.
struct EarthPoint {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double altitude_m = 0;

  bool operator==(const EarthPoint&) const = default;
};

// A map's place on the Earth.
struct Georeference {
  EarthPoint origin;   // Of the map's frame.
  double yaw_rad = 0;  // Of its x axis, counter-clockwise from east.

  bool operator==(const Georeference&) const = default;
};

}  // namespace rumbo
