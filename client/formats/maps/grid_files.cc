#include "client/formats/maps/grid_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/ascii.h"
#include "client/formats/files.h"
#include "client/formats/maps/image.h"
#include "client/formats/maps/map_yaml.h"
#include "client/formats/text/yaml_section.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr std::size_t kMaxImageBytes = 1U << 30U;
constexpr int kUnknownGrey = 205;

struct Settings {
  std::string image;
  std::string mode = "trinary";
  double resolution_m = 0;
  std::vector<double> origin;
  bool negate = false;
  double occupied_thresh = 0.65;
  double free_thresh = 0.196;
  double error_m = 0;
};

absl::StatusOr<Settings> ReadSettings(const Path& path, const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(const YAML::Node document, YamlSection::Load(path, kMostMapYamlKib));
  absl::Status status;
  YamlSection root(path, document, "", status);
  Settings settings;
  root.Require({"image", "resolution", "origin"});
  root.Get("image", settings.image);
  root.Get("mode", settings.mode);
  root.Get("resolution", settings.resolution_m);
  root.Get("origin", settings.origin);
  root.Get("negate", settings.negate);
  root.Get("occupied_thresh", settings.occupied_thresh);
  root.Get("free_thresh", settings.free_thresh);
  root.Get("error_m", settings.error_m);
  absl::AsciiStrToLower(&settings.mode);
  if (settings.mode != "trinary" && settings.mode != "scale" && settings.mode != "raw") {
    root.Fail("mode", "must be trinary, scale or raw, not " + Quoted(settings.mode));
  }
  if (!(settings.resolution_m > 0)) root.Fail("resolution", "must be positive");
  if (settings.origin.size() != 3) root.Fail("origin", "must be [x, y, yaw], with decimal points");
  if (!(settings.occupied_thresh >= 0 && settings.occupied_thresh <= 1)) {
    root.Fail("occupied_thresh", "must be between 0 and 1");
  }
  if (!(settings.free_thresh >= 0 && settings.free_thresh <= settings.occupied_thresh)) {
    root.Fail("free_thresh", "must be between 0 and occupied_thresh");
  }
  if (!(settings.error_m >= 0 && settings.error_m <= kMaxGridErrorM))
    root.Fail("error_m", fmt::format("must be between 0 and {}", kMaxGridErrorM));
  RUMBO_RETURN_IF_ERROR(status);
  if (std::isnan(settings.origin[2])) {
    warn(Located(path, 0, "the origin's yaw is nan; reading it as 0"));
    settings.origin[2] = 0;
  }
  return settings;
}

// Maps get copied between machines, with the first machine's path still in them.
Path FindImage(const Path& yaml_path, std::string name, const Warn& warn) {
  std::error_code ignored;
  Path stated = yaml_path.parent_path() / name;
  if (std::filesystem::exists(stated, ignored)) return stated;
  std::ranges::replace(name, '\\', '/');
  Path beside = yaml_path.parent_path() / Path(name).filename();
  if (!std::filesystem::exists(beside, ignored)) return stated;
  warn(Located(yaml_path, 0,
               fmt::format("no image at {}; using the one beside this file", Quoted(name))));
  return beside;
}

Cell Classify(const Settings& settings, double grey, bool opaque) {
  double occupancy = settings.negate ? grey / 255 : 1 - grey / 255;
  if (settings.mode == "raw") {
    if (grey > 100) return Cell::kUnknown;
    occupancy = grey / 100;
  } else if (!opaque) {
    return Cell::kUnknown;
  }
  if (occupancy >= settings.occupied_thresh) return Cell::kOccupied;
  return occupancy <= settings.free_thresh ? Cell::kFree : Cell::kUnknown;
}

}  // namespace

absl::StatusOr<OccupancyGrid> ReadGrid(const Path& yaml_path, const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(const Settings settings, ReadSettings(yaml_path, warn));
  const Path image_path = FindImage(yaml_path, settings.image, warn);
  RUMBO_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(image_path, kMaxImageBytes));
  const absl::StatusOr<Image> image = DecodeImage(bytes);
  if (!image.ok()) return FileError(image_path, 0, std::string(image.status().message()));

  OccupancyGrid grid = {{image->width,
                         image->height,
                         settings.resolution_m,
                         {settings.origin[0], settings.origin[1], settings.origin[2]}},
                        {},
                        settings.error_m};
  if (const absl::Status invalid = ValidateGeometry(grid); !invalid.ok()) {
    return FileError(yaml_path, 0, std::string(invalid.message()));
  }
  // The cell for each sum of a pixel's colours.
  const int colours = image->channels < 3 ? 1 : 3;
  std::vector<Cell> by_sum(255 * colours + 1);
  for (std::size_t sum = 0; sum < by_sum.size(); ++sum) {
    by_sum[sum] = Classify(settings, static_cast<double>(sum) / colours, /*opaque=*/true);
  }
  grid.cells.resize(grid.size());
  bool grey_is_free = false;
  const std::uint8_t* pixel = image->samples.data();
  for (int y = grid.height - 1; y >= 0; --y) {
    for (int x = 0; x < grid.width; ++x, pixel += image->channels) {
      const int sum = std::accumulate(pixel, pixel + colours, 0);
      const bool opaque = image->channels == colours || pixel[colours] == 255;
      const Cell cell = opaque ? by_sum[sum] : Classify(settings, 1.0 * sum / colours, opaque);
      grey_is_free |= sum == kUnknownGrey * colours && cell == Cell::kFree;
      grid.cells[grid.Index(x, y)] = cell;
    }
  }
  if (grey_is_free) {
    warn(Located(yaml_path, 0,
                 fmt::format("with free_thresh {}, unknown cells (grey 205) read as free; 0.196 "
                             "keeps them unknown",
                             settings.free_thresh)));
  }
  return grid;
}

std::string FormatGridImage(const OccupancyGrid& grid) {
  std::string image = fmt::format("P5\n{} {}\n255\n", grid.width, grid.height);
  for (int y = grid.height - 1; y >= 0; --y) {
    for (int x = 0; x < grid.width; ++x) {
      const Cell cell = grid.At(x, y);
      const int known = cell == Cell::kFree ? 254 : 0;
      image.push_back(static_cast<char>(cell == Cell::kUnknown ? kUnknownGrey : known));
    }
  }
  return image;
}

std::string FormatGridYaml(const OccupancyGrid& grid, const std::string& image_name) {
  const Pose2& origin = grid.map_from_grid;
  return fmt::format(
      "image: {}\nresolution: {}\norigin: [{}, {}, {}]\nnegate: 0\n"
      "occupied_thresh: 0.65\nfree_thresh: 0.196\n{}",
      YAML::Dump(YAML::Node(image_name)), grid.resolution_m, origin.x, origin.y, origin.yaw,
      grid.error_m > 0 ? fmt::format("error_m: {}\n", grid.error_m) : "");
}

}  // namespace rumbo::formats
