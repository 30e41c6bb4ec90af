#include "client/formats/report/drawing.h"

#include <fmt/core.h>
#include <stb_image_write.h>

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "client/formats/report/charts.h"

namespace rumbo::formats {

std::string Escaped(const std::string& text) {
  return absl::StrReplaceAll(text,
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}});
}

std::string Picture(const std::vector<std::uint8_t>& pixels, int width, int height,
                    const std::string& transform) {
  std::string png;
  const auto append = [](void* out, void* bytes, int size) {
    static_cast<std::string*>(out)->append(static_cast<const char*>(bytes), size);
  };
  stbi_write_png_to_func(append, &png, width, height, 1, pixels.data(), width);
  return fmt::format(
      R"(<image width="{}" height="{}" transform="{}" href="data:image/png;base64,{}"/>)", width,
      height, transform, absl::Base64Escape(png));
}

std::string DrawGrid(const OccupancyGrid& grid, const View& view) {
  // A pixel is at least a third of one on the page, and the picture at most 4,000 a side.
  const int merged = std::max({1, static_cast<int>(1 / (3 * grid.resolution_m * view.scale)),
                               std::max(grid.width, grid.height) / 4000 + 1});
  const int width = (grid.width + merged - 1) / merged;
  const int height = (grid.height + merged - 1) / merged;
  std::vector<std::uint8_t> pixels(static_cast<std::size_t>(width) * height);
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      std::uint8_t& pixel = pixels[static_cast<std::size_t>(y / merged) * width + x / merged];
      pixel = std::max(pixel, static_cast<std::uint8_t>(grid.At(x, y)));
    }
  }
  constexpr std::array<std::uint8_t, 3> kGreys = {240, 255, 60};
  for (std::uint8_t& pixel : pixels) pixel = kGreys[pixel];
  const Point2 corner = view(grid.map_from_grid.x, grid.map_from_grid.y);
  const double cell = merged * grid.resolution_m * view.scale;
  return Picture(pixels, width, height,
                 fmt::format("translate({:.2f} {:.2f}) rotate({}) scale({} {})", corner.x, corner.y,
                             -grid.map_from_grid.yaw * 180 / kPi, cell, -cell));
}

std::string DrawSiteParts(const Map& map, const View& view) {
  constexpr std::array kZoneColours = {"#e07b00", "#12805c", "#6d7785"};
  constexpr std::size_t kMostNames = 60;
  std::string svg;
  const auto label = [&](const Point2& at, const std::string& name, const char* colour) {
    if (map.zones.size() + map.stations.size() > kMostNames) return;
    svg += fmt::format(
        R"(<text x="{:.1f}" y="{:.1f}" font-size="11" style="fill:{}" stroke="#fff" stroke-width="3" paint-order="stroke">{}</text>)",
        at.x, at.y, colour, Escaped(name));
  };
  for (const auto& [name, kind, polygon] : map.zones) {
    std::string points;
    Point2 top = {0, HUGE_VAL};
    for (const Point2& corner : polygon) {
      const Point2 at = view(corner.x, corner.y);
      points += fmt::format("{:.1f},{:.1f} ", at.x, at.y);
      if (at.y + at.x / 100 < top.y + top.x / 100) top = at;
    }
    const char* colour = kZoneColours.at(static_cast<std::size_t>(kind));
    svg += fmt::format(R"(<polygon points="{0}" fill="{1}" fill-opacity=".15" stroke="{1}"/>)",
                       points, colour);
    label({top.x, top.y - 3}, name, colour);
  }
  for (const Landmark& landmark : map.landmarks) {
    const Point2 at = view(landmark.position.x, landmark.position.y);
    svg += fmt::format(
        R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="#8e44ad" fill-opacity=".35" stroke="#8e44ad"><title>landmark {}</title></circle>)",
        at.x, at.y, std::max(landmark.radius_m * view.scale, 4.0), landmark.id);
  }
  for (const auto& [name, pose, surfaces] : map.stations) {
    const Point2 at = view(pose.x, pose.y);
    svg += fmt::format(
        R"svg(<path d="M-6 -6H4L10 0L4 6H-6z" fill="#0b62d6" stroke="#fff" transform="translate({:.1f} {:.1f}) rotate({:.1f})"/>)svg",
        at.x, at.y, -pose.yaw * 180 / kPi);
    label({at.x + 11, at.y - 7}, name, "#0b62d6");
  }
  return svg;
}

std::string DrawMarks(std::span<const Point2> marks, const View& view) {
  std::string svg;
  for (int number = 0; const Point2& mark : marks) {
    const Point2 at = view(mark.x, mark.y);
    svg += fmt::format(
        R"(<g class="mark"><circle cx="{0:.1f}" cy="{1:.1f}" r="11" fill="#fff" fill-opacity=".8" stroke="#d62839" stroke-width="2"/>)"
        R"(<text x="{0:.1f}" y="{1:.1f}" dy="4" font-size="12" text-anchor="middle" style="fill:#d62839">{2}</text></g>)",
        at.x, at.y, ++number);
  }
  return svg;
}

std::string DrawScaleBar(const View& view) {
  const double bar_m = RoundStep(100 / view.scale);
  return fmt::format(
      R"(<path fill="none" stroke="#1c2430" d="M16 {0}v6h{1:.1f}v-6"/><text x="22" y="{0}" font-size="12">{2:g} m</text>)",
      kPlanHeight - 22, bar_m * view.scale, bar_m);
}

}  // namespace rumbo::formats
