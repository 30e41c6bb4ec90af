#include "client/formats/maps/image.h"

#include <stb_image.h>

#include <algorithm>
#include <charconv>
#include <memory>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo::formats {
namespace {

absl::Status CheckSize(const Image& image) {
  return ValidateGeometry({.width = image.width, .height = image.height, .resolution_m = 1});
}

std::size_t SampleCount(const Image& image) {
  return static_cast<std::size_t>(image.width) * image.height * image.channels;
}

std::optional<int> TakeNumber(std::string_view& text) {
  while (!text.empty() && (absl::ascii_isspace(text.front()) || text.front() == '#')) {
    text.remove_prefix(text.front() == '#' ? std::min(text.find_first_of("\r\n"), text.size()) : 1);
  }
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || value < 0) return std::nullopt;
  text.remove_prefix(end - text.data());
  return value;
}

// stb reads neither the text forms nor maximum values other than 255, and misses a short file.
absl::StatusOr<Image> DecodeNetpbm(std::string_view bytes) {
  const char kind = bytes[1];
  bytes.remove_prefix(2);
  Image image = {.width = TakeNumber(bytes).value_or(0),
                 .height = TakeNumber(bytes).value_or(0),
                 .channels = kind == '3' || kind == '6' ? 3 : 1};
  const int white = TakeNumber(bytes).value_or(0);
  if (white < 1 || white > 65535 || bytes.empty()) {
    return absl::InvalidArgumentError("the PGM header is damaged");
  }
  RUMBO_RETURN_IF_ERROR(CheckSize(image));
  bytes.remove_prefix(1);

  const bool binary = kind >= '5';
  const std::size_t width = binary && white > 255 ? 2 : 1;
  absl::Status cut_short = absl::InvalidArgumentError(
      absl::StrCat("the image ends before its ", image.width, " by ", image.height, " pixels do"));
  if (bytes.size() < SampleCount(image) * width) return cut_short;
  image.samples.resize(SampleCount(image));
  for (std::uint8_t& sample : image.samples) {
    int value = 0;
    if (binary) {
      for (const char byte : bytes.substr(0, width))
        value = value * 256 + static_cast<std::uint8_t>(byte);
      bytes.remove_prefix(width);
    } else if (const std::optional<int> number = TakeNumber(bytes)) {
      value = *number;
    } else {
      return cut_short;
    }
    value = std::min(value, white);
    sample = static_cast<std::uint8_t>(white == 255 ? value : (value * 255 + white / 2) / white);
  }
  return image;
}

}  // namespace

absl::StatusOr<Image> DecodeImage(std::string_view bytes) {
  for (const char* magic : {"P2", "P3", "P5", "P6"}) {
    if (bytes.starts_with(magic)) return DecodeNetpbm(bytes);
  }
  const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const int size = static_cast<int>(bytes.size());
  Image image;
  const bool known =
      bytes.starts_with("\x89PNG") || bytes.starts_with("\xff\xd8") || bytes.starts_with("BM");
  if (!known ||
      stbi_info_from_memory(data, size, &image.width, &image.height, &image.channels) == 0) {
    return absl::InvalidArgumentError("not a PGM, PPM, PNG, JPEG or BMP image");
  }
  image.height = std::abs(image.height);  // A BMP stored from the top down has a negative one.
  RUMBO_RETURN_IF_ERROR(CheckSize(image));
  const std::unique_ptr<stbi_uc, void (*)(void*)> pixels(
      stbi_load_from_memory(data, size, &image.width, &image.height, &image.channels, 0),
      &stbi_image_free);
  if (!pixels) {
    return absl::InvalidArgumentError(
        absl::StrCat("the image is damaged: ", stbi_failure_reason()));
  }
  image.samples.assign(pixels.get(), pixels.get() + SampleCount(image));
  return image;
}

}  // namespace rumbo::formats
