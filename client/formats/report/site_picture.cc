#include "client/formats/report/site_picture.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/formats/report/charts.h"
#include "client/formats/report/drawing.h"

namespace rumbo::formats {
namespace {

constexpr double kMargin = 46;  // For the coordinates and the key.
constexpr std::array kErrorSteps = {0.01, 0.02, 0.05, 0.1, HUGE_VAL};
constexpr std::array kErrorColours = {"#bfe6d0", "#eaf2b5", "#ffd98a", "#ff9f6b", "#e8596b"};
constexpr double kWeakApartM = 5;
constexpr std::size_t kMostOfAKind = 5;

View ViewOf(const Map& map) {
  Point2 low = {1e300, 1e300};
  Point2 high = {-1e300, -1e300};
  const auto include = [&](const Point2& at) {
    low = {std::min(low.x, at.x), std::min(low.y, at.y)};
    high = {std::max(high.x, at.x), std::max(high.y, at.y)};
  };
  for (int y = 0; map.grid && y < map.grid->height; ++y) {
    for (int x = 0; x < map.grid->width; ++x) {
      if (map.grid->At(x, y) != Cell::kUnknown) include(map.grid->CentreOf(x, y));
    }
  }
  for (const Landmark& landmark : map.landmarks) include(landmark.position);
  for (const Station& station : map.stations) include({station.pose.x, station.pose.y});
  if (low.x > high.x) low = high = {};
  return {{(low.x + high.x) / 2, (low.y + high.y) / 2},
          std::min((kPlanWidth - 2 * kMargin) / (high.x - low.x + 1),
                   (kPlanHeight - 2 * kMargin) / (high.y - low.y + 1))};
}

std::string DrawDots(std::span<const Point2> points, const char* colour, double side,
                     const View& view) {
  std::string svg =
      fmt::format(R"(<path stroke="{}" stroke-width="{:.1f}" stroke-linecap="square" d=")", colour,
                  std::max(side, 2.0));
  for (const Point2& point : points) {
    const Point2 at = view(point.x, point.y);
    svg += fmt::format("M{:.1f} {:.1f}h0", at.x, at.y);
  }
  return svg + R"("/>)";
}

std::string DrawKey(std::span<const std::pair<const char*, std::string>> entries) {
  std::string svg;
  for (double x = kMargin; const auto& [colour, text] : entries) {
    svg += fmt::format(
        R"(<rect x="{}" y="8" width="12" height="12" fill="{}"/><text x="{}" y="18">{}</text>)", x,
        colour, x + 16, text);
    x += 30 + 6.2 * static_cast<double>(text.size());
  }
  return svg;
}

std::string DrawQuality(const MapQuality& quality, const View& view) {
  std::array<std::vector<Point2>, kErrorSteps.size()> by_step;
  for (const auto& [at, error_m] : quality.predicted.places)
    by_step.at(std::ranges::lower_bound(kErrorSteps, error_m) - kErrorSteps.begin()).push_back(at);
  std::string svg = R"(<g style="mix-blend-mode:multiply">)";
  std::vector<std::pair<const char*, std::string>> key;
  for (std::size_t i = 0; i < by_step.size(); ++i) {
    svg += DrawDots(by_step.at(i), kErrorColours.at(i),
                    quality.predicted.spacing_m * view.scale + 0.5, view);
    key.emplace_back(kErrorColours.at(i),
                     i + 1 == by_step.size()
                         ? "more"
                         : fmt::format("{}{:g} mm", i == 0 ? "predicted error up to " : "",
                                       1e3 * kErrorSteps.at(i)));
  }
  std::vector<Point2> twins;
  twins.reserve(quality.predicted.twins.size());
  for (const TwinPlace& twin : quality.predicted.twins) twins.push_back(twin.at);
  std::vector<Point2> losses;
  for (const MeasuredPlace& place : quality.measured) {
    if (place.losses > 0) losses.push_back(place.at);
  }
  key.insert(key.end(), {{"#7048c8", "looks like another place"}, {"#d62839", "a robot was lost"}});
  return svg + "</g>" + DrawDots(twins, "#7048c8", 4, view) + DrawDots(losses, "#d62839", 9, view) +
         DrawKey(key);
}

std::string DrawCoordinates(const View& view) {
  const double step_m = RoundStep(110 / view.scale);
  std::string svg;
  for (int i = -10; i <= 10; ++i) {
    const double x = (std::round(view.centre.x / step_m) + i) * step_m + 0.0;
    const double y = (std::round(view.centre.y / step_m) + i) * step_m + 0.0;
    const Point2 at = view(x, y);
    if (at.x > kMargin && at.x < kPlanWidth - kMargin / 2)
      svg += fmt::format(
          R"(<path stroke="#5b6675" d="M{0:.1f} {1}v-6"/><text x="{0:.1f}" y="{2}" text-anchor="middle">{3:.10g}</text>)",
          at.x, kPlanHeight, kPlanHeight - 9, x);
    if (at.y > kMargin / 2 && at.y < kPlanHeight - kMargin / 2)
      svg += fmt::format(
          R"(<path stroke="#5b6675" d="M0 {0:.1f}h6"/><text x="8" y="{0:.1f}" dy="4">{1:.10g}</text>)",
          at.y, y);
  }
  return svg;
}

}  // namespace

std::string DrawSite(const Map& map, const Overlay& overlay) {
  const View view = ViewOf(map);
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" font-family="sans-serif" font-size="12" role="img")"
      R"( aria-label="The site from above, in metres"><rect width="100%" height="100%" fill="#f0f0f0"/>)",
      kPlanWidth, kPlanHeight);
  if (map.grid) svg += DrawGrid(*map.grid, view);
  if (overlay.quality != nullptr) svg += DrawQuality(*overlay.quality, view);
  if (const MapDifference* difference = overlay.difference) {
    const double side = map.grid ? map.grid->resolution_m * view.scale : 0;
    svg += DrawDots(difference->gone, "#e07b00", side, view) +
           DrawDots(difference->appeared, "#c2188b", side, view);
    svg +=
        DrawKey({{{"#c2188b", "walls that have appeared"}, {"#e07b00", "walls that have gone"}}});
  }
  return svg + DrawSiteParts(map, view) + DrawMarks(overlay.marks, view) + DrawCoordinates(view) +
         "</svg>\n";
}

std::vector<WeakPlace> WeakPlacesOf(const MapQuality& quality) {
  constexpr double kWeakErrorM = 0.05;
  constexpr double kPoorFit = 0.6;
  std::vector<WeakPlace> weak;
  // `describe` gives nothing for a place that is sound.
  const auto add = [&weak](auto places, const auto& badness, const auto& describe) {
    std::ranges::stable_sort(places, std::ranges::greater(), badness);
    const std::size_t first = weak.size();
    for (const auto& place : places) {
      const auto is_near = [&place](const WeakPlace& other) {
        return Norm(other.at.x - place.at.x, other.at.y - place.at.y) < kWeakApartM;
      };
      if (weak.size() == first + kMostOfAKind ||
          std::ranges::any_of(std::span(weak).subspan(first), is_near))
        continue;
      if (std::string why = describe(place); !why.empty())
        weak.push_back({place.at, std::move(why)});
    }
  };
  add(quality.measured, &MeasuredPlace::losses, [](const MeasuredPlace& place) {
    return place.losses == 0 ? ""
                             : fmt::format("measured: a robot was lost here {} time{}",
                                           place.losses, place.losses == 1 ? "" : "s");
  });
  add(
      quality.measured, [](const MeasuredPlace& place) { return -place.fit; },
      [](const MeasuredPlace& place) {
        return place.fit == 0 || place.fit > kPoorFit
                   ? ""
                   : fmt::format("measured: {:.0f}% of a scan fits, and the bound is {:.2f} m",
                                 100 * place.fit, place.bound_m);
      });
  add(quality.predicted.places, &PredictedPlace::error_m, [](const PredictedPlace& place) {
    return place.error_m < kWeakErrorM
               ? ""
               : fmt::format(
                     "predicted: an error of {:.2f} m, as the walls in view tell too little",
                     place.error_m);
  });
  add(
      quality.predicted.twins, [](const TwinPlace&) { return 0; },
      [](const TwinPlace& twin) {
        return fmt::format(
            "predicted: it looks like x {:.1f}, y {:.1f}, so a robot that starts here must drive "
            "to be found",
            twin.other.x, twin.other.y);
      });
  return weak;
}

}  // namespace rumbo::formats
