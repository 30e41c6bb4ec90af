#include "proto/packed_scan.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <utility>

#include "rumbo/v1/reading.pb.h"

namespace rumbo {
namespace {

enum Code : std::uint32_t { kRepeat, kFloat, kFirstStep };

constexpr float kMostUnits = 1 << 22;

// For a number of units that is not negative, and within the limit.
std::int32_t Whole(float units) {
  constexpr float kRounder = 1 << 23;  // A float this large has no fraction.
  return static_cast<std::int32_t>((units + kRounder) - kRounder);
}

}  // namespace

void RoundRanges(Scan& scan) {
  constexpr float kUnitM = 1 / kRangeUnitsPerM;
  const auto least_m = static_cast<float>(std::clamp(scan.range_min_m, 0.0, 1e6)) + kUnitM;
  const auto most_m =
      static_cast<float>(std::clamp<double>(scan.range_max_m, 0, kMostUnits * kUnitM)) - kUnitM;
  for (float& range_m : scan.ranges_m) {
    if (!(range_m > least_m && range_m < most_m)) continue;
    const float rounded_m = static_cast<float>(Whole(range_m * kRangeUnitsPerM)) / kRangeUnitsPerM;
    // The float nearest to a whole millimetre may lie just beyond the half.
    if (std::abs(rounded_m - range_m) < kUnitM / 2) range_m = rounded_m;
  }
}

std::string Packed(const float* values, std::size_t count, float scale) {
  std::string bytes(count * (1 + sizeof(float)), '\0');
  char* out = bytes.data();
  std::int32_t last = 0;
  std::uint32_t last_float = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const auto bits = std::bit_cast<std::uint32_t>(values[i]);
    const float units = values[i] * scale;
    if (bits == last_float) {
      *out++ = kRepeat;
    } else if (units > 0 && units <= kMostUnits &&
               static_cast<float>(Whole(units)) / scale == values[i]) {
      const std::int32_t step = Whole(units) - std::exchange(last, Whole(units));
      std::uint32_t code = kFirstStep + (step < 0 ? -2 * step - 1 : 2 * step);
      for (; code >= 0x80; code >>= 7U) *out++ = static_cast<char>(code | 0x80U);
      *out++ = static_cast<char>(code);
    } else {
      *out++ = kFloat;
      std::memcpy(out, &(last_float = bits), sizeof bits);
      out += sizeof bits;
    }
  }
  bytes.resize(out - bytes.data());
  return bytes;
}

std::vector<float> Unpacked(std::string_view bytes, float scale) {
  std::vector<float> values(std::min(bytes.size(), kMaxBeams + 1));
  const auto* in = reinterpret_cast<const std::uint8_t*>(bytes.data());
  const std::uint8_t* const end = in + bytes.size();
  std::uint32_t last = 0;
  float last_float = 0;
  std::size_t count = 0;
  for (; in != end && count < values.size(); ++count) {
    std::uint32_t code = *in & 0x7FU;
    for (unsigned shift = 7; *in++ >= 0x80; shift += 7) {
      if (in == end || shift > 21) return {};
      code |= (*in & 0x7FU) << shift;
    }
    if (code >= kFirstStep) {
      code -= kFirstStep;
      last += (code >> 1U) ^ (0 - (code & 1U));
      values[count] = static_cast<float>(static_cast<std::int32_t>(last)) / scale;
      continue;
    }
    if (code == kFloat) {
      if (std::cmp_less(end - in, sizeof last_float)) return {};
      std::memcpy(&last_float, in, sizeof last_float);
      in += sizeof last_float;
    }
    values[count] = last_float;
  }
  values.resize(count);
  return values;
}

void Pack(v1::Scan& scan) {
  const auto pack = [](google::protobuf::RepeatedField<float>& plain, float scale,
                       std::string& out) {
    std::string packed = Packed(plain.data(), plain.size(), scale);
    if (packed.size() >= sizeof(float) * plain.size()) return;
    out = std::move(packed);
    plain.Clear();
  };
  pack(*scan.mutable_ranges_m(), kRangeUnitsPerM, *scan.mutable_packed_ranges());
  pack(*scan.mutable_intensities(), 1, *scan.mutable_packed_intensities());
}

}  // namespace rumbo
