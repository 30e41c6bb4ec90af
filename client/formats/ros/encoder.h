#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <string>
#include <string_view>

#include "client/formats/ros/container.h"
#include "core/geometry/covariance.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo::formats::ros {

// Writes a message's fields in turn: packed for ROS 1, and in little-endian CDR for ROS 2.
class Encoder {
 public:
  explicit Encoder(Encoding encoding)
      : is_ros1_(encoding == Encoding::kRos1), bytes_("\0\1\0\0", is_ros1_ ? 0 : kPreamble) {}

  template <typename T>
  Encoder& Number(T value) {
    while (!is_ros1_ && (bytes_.size() - kPreamble) % sizeof(T) != 0) bytes_ += '\0';
    const auto raw = std::bit_cast<std::array<char, sizeof(T)>>(value);
    bytes_.append(raw.data(), raw.size());
    return *this;
  }

  Encoder& Count(std::size_t count) { return Number(static_cast<std::uint32_t>(count)); }

  Encoder& Bytes(std::string_view bytes) {
    Count(bytes.size()).bytes_ += bytes;
    return *this;
  }

  Encoder& String(const std::string& text) {
    return Bytes({text.c_str(), text.size() + (is_ros1_ ? 0 : 1)});
  }

  Encoder& Time(Stamp stamp) {
    stamp = std::max<Stamp>(stamp, 0);
    return Count(stamp / kSecond).Count(stamp % kSecond);
  }

  Encoder& Header(Stamp stamp, const std::string& frame) {
    if (is_ros1_) Count(0);
    return Time(stamp).String(frame);
  }

  // As a geometry_msgs/Pose or Transform.
  Encoder& Pose(const Pose2& pose) {
    for (const double value :
         {pose.x, pose.y, 0.0, 0.0, 0.0, std::sin(pose.yaw / 2), std::cos(pose.yaw / 2)})
      Number(value);
    return *this;
  }

  // As a geometry_msgs/PoseWithCovariance.
  Encoder& Pose(const Pose2& pose, const Covariance3& c) {
    std::array<double, 36> matrix = {};
    matrix[0] = c.xx;
    matrix[1] = matrix[6] = c.xy;
    matrix[5] = matrix[30] = c.xyaw;
    matrix[7] = c.yy;
    matrix[11] = matrix[31] = c.yyaw;
    matrix[35] = c.yawyaw;
    Pose(pose);
    for (const double value : matrix) Number(value);
    return *this;
  }

  // As a nav_msgs/MapMetaData, and as the data of an OccupancyGrid, which follow that.
  Encoder& Geometry(const GridGeometry& grid, Stamp stamp) {
    return Time(stamp)
        .Number(static_cast<float>(grid.resolution_m))
        .Count(grid.width)
        .Count(grid.height)
        .Pose(grid.map_from_grid);
  }
  Encoder& Cells(const OccupancyGrid& grid) {
    Count(grid.cells.size());
    for (const Cell cell : grid.cells)
      bytes_ += static_cast<char>(cell == Cell::kFree ? 0 : cell == Cell::kOccupied ? 100 : -1);
    return *this;
  }

  const std::string& bytes() const { return bytes_; }

 private:
  static constexpr std::size_t kPreamble = 4;

  bool is_ros1_;
  std::string bytes_;
};

}  // namespace rumbo::formats::ros
