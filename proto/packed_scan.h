#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/types/readings.h"

// The compact form of a scan, which reading.proto describes.
namespace rumbo {
namespace v1 {
class Scan;
}

inline constexpr float kRangeUnitM = 1.0F / 1024;

// Rounds each return to the unit, so that either form of the scan gives the same estimates. No
// other range changes, and none becomes or ceases to be a return.
void RoundRanges(Scan& scan);

// Replaces the lists by their packed forms, where those are shorter. No value changes.
void Pack(v1::Scan& scan);

std::string Packed(const float* values, std::size_t count, float unit);
// Empty if the bytes are malformed. It stops at one value more than a scan may have.
std::vector<float> Unpacked(std::string_view bytes, float unit);

}  // namespace rumbo
