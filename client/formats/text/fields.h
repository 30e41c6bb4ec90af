#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/stamp.h"

namespace rumbo::formats {

// Without spaces, tabs and no-break spaces at either end.
std::string_view Trim(std::string_view text);

void SplitWords(std::string_view line, std::vector<std::string_view>& words);

// The whole text must be a number. "nan" and "inf" are numbers. The locale plays no part.
std::optional<double> ParseNumber(std::string_view text);

// Seconds, kept to the nanosecond, which a double cannot do for today's dates.
std::optional<Stamp> ParseStamp(std::string_view text);
std::string FormatStamp(Stamp stamp);

// Also an ISO 8601 date and time, which is UTC unless it says otherwise; and milli-, micro- or
// nanoseconds since 1970, if that gives a year from 2001 to 2099.
std::optional<Stamp> ParseAnyStamp(std::string_view text);

// The number of letters to add, drop or replace.
std::size_t EditDistance(std::string_view a, std::string_view b);

// A user's text as a CSV cell, which no spreadsheet takes for a formula.
std::string TextCell(const std::string& text);

}  // namespace rumbo::formats
