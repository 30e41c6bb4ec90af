#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "core/scan/cloud_slicer.h"

namespace rumbo::formats::ros {

// The body of a sensor_msgs/PointCloud2, which points into its message.
struct PointCloud2 {
  // Some of the datatypes of sensor_msgs/PointField, which go from 1 to 10.
  static constexpr std::uint8_t kUint8 = 2;
  static constexpr std::uint8_t kUint32 = 6;
  static constexpr std::uint8_t kFloat32 = 7;
  static constexpr std::uint8_t kFloat64 = 8;

  struct Field {
    std::uint32_t offset = 0;
    std::uint8_t datatype = 0;  // Zero if it is absent.
  };

  // Keeps the field if it is of use, and of a known datatype.
  void AddField(std::string_view name, const Field& field);

  // Whether it has x, y and z, and all its fields and points lie within its data.
  bool IsSound() const;

  // It is sound. Drivers count a point's time in seconds or nanoseconds, from `stamp` or the epoch.
  void Unpack(Stamp stamp, std::vector<CloudPoint>& points) const;

  std::uint32_t height = 0;
  std::uint32_t width = 0;
  Field x, y, z, intensity, time;
  bool is_bigendian = false;
  std::uint32_t point_step = 0;
  std::uint32_t row_step = 0;
  std::string_view data;
};

}  // namespace rumbo::formats::ros
