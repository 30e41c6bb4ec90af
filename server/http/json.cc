#include "server/http/json.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace rumbo::server {

std::string TextOf(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

absl::Status Send(const Json& json, Response& response) {
  // With a charset, the library does not spend the server's time compressing it.
  response.set_content(TextOf(json), "application/json; charset=utf-8");
  return absl::OkStatus();
}

// A page from elsewhere cannot send this type without asking first, and would get no leave.
bool IsJson(const Request& request) {
  const std::string type = request.get_header_value("Content-Type");
  return type.substr(0, type.find(';')) == "application/json";
}

Json BodyOf(const Request& request) {
  constexpr int kDeepest = 8;
  const auto is_shallow = [](int depth, Json::parse_event_t, Json&) { return depth <= kDeepest; };
  return Json::parse(IsJson(request) ? request.body : "", is_shallow, false);
}

absl::StatusOr<std::uint64_t> NumberIn(const Request& request, const char* name) {
  std::uint64_t number = 0;
  if (!request.has_param(name) || absl::SimpleAtoi(request.get_param_value(name), &number))
    return number;
  return absl::InvalidArgumentError(absl::StrCat(name, " must be a whole number"));
}

Json Rounded(const Point2& point) {
  return {std::round(100 * point.x) / 100, std::round(100 * point.y) / 100};
}

// Walls outlast the shrinking.
Json PictureOf(const OccupancyGrid& grid) {
  constexpr int kLongestSide = 4096;
  const int step = (std::max(grid.width, grid.height) - 1) / kLongestSide + 1;
  const GridGeometry small = {(grid.width - 1) / step + 1, (grid.height - 1) / step + 1};
  std::string cells(small.size(), '\0');
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      char& cell = cells[small.Index(x / step, y / step)];
      cell = std::max(cell, static_cast<char>(grid.At(x, y)));
    }
  }
  const auto [x, y, yaw] = grid.map_from_grid;
  return {{"width", small.width},
          {"height", small.height},
          {"resolution", grid.resolution_m * step},
          {"origin", {x, y, yaw}},
          {"cells", absl::Base64Escape(cells)}};
}

}  // namespace rumbo::server
