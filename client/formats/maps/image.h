#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rumbo::formats {

struct Image {
  int width = 0;
  int height = 0;
  int channels = 1;                   // Grey or RGB, and then alpha if the number is even.
  std::vector<std::uint8_t> samples;  // Row by row from the top.
};

// PGM, PPM, PNG, JPEG or BMP, told apart by content. Refuses an image too large to be a map before
// it takes any memory.
absl::StatusOr<Image> DecodeImage(std::string_view bytes);

}  // namespace rumbo::formats
