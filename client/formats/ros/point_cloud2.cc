#include "client/formats/ros/point_cloud2.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <limits>

namespace rumbo::formats::ros {
namespace {

constexpr std::array<std::size_t, 11> kSizes = {0, 1, 1, 2, 2, 4, 4, 4, 8, 8, 8};  // By datatype.
constexpr std::uint64_t kMostPoints = 1 << 21;

template <typename T>
double Load(const char* bytes, bool is_bigendian) {
  std::array<char, sizeof(T)> raw;
  std::memcpy(raw.data(), bytes, sizeof(T));
  if (is_bigendian) std::ranges::reverse(raw);
  return static_cast<double>(std::bit_cast<T>(raw));
}

double ValueOf(const PointCloud2::Field& field, const char* point, bool is_bigendian) {
  using Loader = double (*)(const char*, bool);
  static constexpr std::array<Loader, kSizes.size()> kLoaders = {
      [](const char*, bool) { return 0.0; },
      Load<std::int8_t>,
      Load<std::uint8_t>,
      Load<std::int16_t>,
      Load<std::uint16_t>,
      Load<std::int32_t>,
      Load<std::uint32_t>,
      Load<float>,
      Load<double>,
      Load<std::int64_t>,
      Load<std::uint64_t>};
  const char* bytes = point + field.offset;
  return field.datatype == PointCloud2::kFloat32 ? Load<float>(bytes, is_bigendian)
                                                 : kLoaders[field.datatype](bytes, is_bigendian);
}

float Narrowed(double value) {
  return std::abs(value) <= 1e30 ? static_cast<float>(value)
                                 : std::numeric_limits<float>::quiet_NaN();
}

// Zero if it fits none of the ways to count.
double SecondsAfter(double stamp_s, double time, bool is_whole) {
  const double in_ns = time * 1e-9;
  for (const double seconds : {is_whole ? in_ns : time, time - stamp_s, in_ns - stamp_s, in_ns}) {
    if (std::abs(seconds) <= 1) return seconds;
  }
  return 0;
}

}  // namespace

void PointCloud2::AddField(std::string_view name, const Field& field) {
  if (field.datatype >= kSizes.size()) return;
  if (name == "x") x = field;
  if (name == "y") y = field;
  if (name == "z") z = field;
  // Reflectivity is intensity that has been corrected for range.
  if (name == "reflectivity" || (name == "intensity" && intensity.datatype == 0)) intensity = field;
  if (name == "t" || name == "time" || name == "timestamp" || name == "time_stamp" ||
      name == "offset_time")
    time = field;
}

bool PointCloud2::IsSound() const {
  const std::uint64_t points = std::uint64_t{height} * width;
  if (points == 0) return true;
  std::uint64_t point_bytes = 0;
  for (const Field& field : {x, y, z, intensity, time})
    point_bytes = std::max(point_bytes, field.offset + kSizes.at(field.datatype));
  const std::uint64_t row_bytes = std::uint64_t{width - 1} * point_step + point_bytes;
  return points <= kMostPoints && x.datatype != 0 && y.datatype != 0 && z.datatype != 0 &&
         point_bytes <= point_step && (height == 1 || row_step >= row_bytes) &&
         (height - 1) * std::uint64_t{row_step} + row_bytes <= data.size();
}

void PointCloud2::Unpack(Stamp stamp, std::vector<CloudPoint>& points) const {
  points.clear();
  const bool is_whole = time.datatype != kFloat32 && time.datatype != kFloat64;
  for (std::size_t row = 0; row < height && width > 0; ++row) {
    for (std::size_t column = 0; column < width; ++column) {
      const char* point = &data[row * row_step + column * point_step];
      const auto value = [&](const Field& field) { return ValueOf(field, point, is_bigendian); };
      points.push_back({Narrowed(value(x)), Narrowed(value(y)), Narrowed(value(z)),
                        Narrowed(value(intensity)),
                        Narrowed(SecondsAfter(ToSeconds(stamp), value(time), is_whole))});
    }
  }
}

}  // namespace rumbo::formats::ros
