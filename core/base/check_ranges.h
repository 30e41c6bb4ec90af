#pragma once

#include <initializer_list>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace rumbo {

struct RangedField {
  const char* name;
  double value;
  double low;
  double high;
};

// Names the first field that is out of its range, or NaN, as `prefix` followed by its name.
inline absl::Status CheckRanges(const std::string& prefix,
                                std::initializer_list<RangedField> fields) {
  for (const RangedField& field : fields) {
    if (!(field.value >= field.low && field.value <= field.high)) {
      return absl::InvalidArgumentError(absl::StrCat(prefix, field.name, " must be between ",
                                                     field.low, " and ", field.high, ", not ",
                                                     field.value));
    }
  }
  return absl::OkStatus();
}

}  // namespace rumbo
