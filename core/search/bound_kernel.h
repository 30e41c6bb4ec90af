#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/search/search_tables.h"

namespace rumbo {

// A sample of a scan, turned to one block of headings, in the tables' cells.
struct TurnedScan {
  static constexpr std::size_t kPoints = 64;
  // A point's cost rises from nothing to full over this much distance beyond its slack.
  static constexpr int kRamp = 6;

  std::array<std::int32_t, kPoints> x;
  std::array<std::int32_t, kPoints> y;
  std::array<std::int32_t, kPoints> slack;  // In the tables' units.
};

// Such a scan from the corner of one block of positions.
struct ScanInBlock {
  const TurnedScan* scan;
  int x;
  int y;
  int cost;
};

inline constexpr int kBlockChildren = 8;  // Halved in x, y and heading.

// Sums the points' costs for up to that many blocks. A sum that has passed `most` is not finished.
void SumCosts(const SearchTables& tables, int most, std::span<ScanInBlock> placed);

}  // namespace rumbo
