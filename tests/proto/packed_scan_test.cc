#include "proto/packed_scan.h"

#include <gtest/gtest.h>

#include <bit>

#include "core/base/random.h"
#include "proto/convert.h"
#include "rumbo/v1/reading.pb.h"
#include "tests/support/drive.h"

namespace rumbo::test {
namespace {

TEST(PackedScan, IsAsTheSchemaDescribesIt) {
  const std::vector<float> values = {0, 0.001F, 1.024F, 1.023F, INFINITY, INFINITY};
  const std::string bytes("\x00\x04\x80\x10\x03\x01\x00\x00\x80\x7f\x00", 11);
  EXPECT_EQ(Packed(values.data(), values.size(), kRangeUnitsPerM), bytes);
  EXPECT_EQ(Unpacked(bytes, kRangeUnitsPerM), values);
  for (const std::size_t cut : {3, 6, 9})
    EXPECT_TRUE(Unpacked(bytes.substr(0, cut), kRangeUnitsPerM).empty());
  EXPECT_EQ(Unpacked(std::string(1'000'000, 2), 1).size(), kMaxBeams + 1);
}

TEST(PackedScan, KeepsEveryBitOfAnyValues) {
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<float> values(1 + random.Bits() % 300);
    for (float& value : values) {
      const std::array<float, 5> kinds = {
          std::bit_cast<float>(static_cast<std::uint32_t>(random.Bits())),
          static_cast<float>(random.Bits() % 5'000'000) / kRangeUnitsPerM, NAN, -0.0F, 0};
      value = kinds.at(random.Bits() % kinds.size());
    }
    const std::vector<float> back =
        Unpacked(Packed(values.data(), values.size(), kRangeUnitsPerM), kRangeUnitsPerM);
    ASSERT_EQ(back.size(), values.size());
    for (std::size_t i = 0; i < back.size(); ++i)
      ASSERT_EQ(std::bit_cast<std::uint32_t>(back[i]), std::bit_cast<std::uint32_t>(values[i]));
  }
}

TEST(PackedScan, ALidarThatCountsMillimetresLosesNothing) {
  Scan scan = {.range_max_m = 100};
  for (int mm = 0; mm < 100'000; mm += 7) scan.ranges_m.push_back(static_cast<float>(mm * 1e-3));
  const Scan given = scan;
  RoundRanges(scan);
  EXPECT_TRUE(scan == given);
  EXPECT_LE(Packed(scan.ranges_m.data(), scan.ranges_m.size(), kRangeUnitsPerM).size(),
            scan.ranges_m.size());
}

TEST(PackedScan, RoundingMovesNoRangeByHalfAMillimetreAndSavesMostBytes) {
  std::size_t plain = 0;
  std::size_t packed = 0;
  for (Reading reading : Record(ShortDrive(3)).readings) {
    auto* scan = std::get_if<Scan>(&reading.data);
    if (scan == nullptr) continue;
    const std::vector<float> given = scan->ranges_m;
    RoundRanges(*scan);
    for (std::size_t i = 0; const float range_m : scan->ranges_m) {
      ASSERT_TRUE(range_m == given[i] || std::abs(range_m - given[i]) < 0.0005);
      ++i;
    }
    v1::Reading message;
    ToProto(reading, message);
    plain += message.ByteSizeLong();
    Pack(*message.mutable_scan());
    packed += message.ByteSizeLong();
    EXPECT_EQ(Unpacked(message.scan().packed_ranges(), kRangeUnitsPerM), scan->ranges_m);
  }
  EXPECT_LT(100 * packed, 42 * plain);
}

}  // namespace
}  // namespace rumbo::test
