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

// Most lidars count whole millimetres or centimetres, and so lose nothing.
inline constexpr float kRangeUnitsPerM = 1000;

// Rounds each return to the unit, so that either form of the scan gives the same estimates. No
// other range changes, and none becomes or ceases to be a return.
void RoundRanges(Scan& scan);

// Replaces the lists by their packed forms, where those are shorter. No value changes.
void Pack(v1::Scan& scan);

// `scale` turns a value into units.
std::string Packed(const float* values, std::size_t count, float scale);
// Empty if the bytes are malformed. It stops at one value more than a scan may have.
std::vector<float> Unpacked(std::string_view bytes, float scale);

}  // namespace rumbo
