#include "client/formats/report/plan_view.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "client/formats/report/charts.h"
#include "client/formats/report/drawing.h"

namespace rumbo::formats {
namespace {

constexpr double kEllipseSpacing = 45;
constexpr int kHitsOfAWall = 10;
constexpr double kVisibleEllipse = 7;

bool IsDrawn(const TrackPoint& point) { return !point.status || HasPose(*point.status); }

// Odometry may wander far off, so it has no say in the view.
View FitView(const Report& report) {
  Point2 low = {1e300, 1e300};
  Point2 high = {-1e300, -1e300};
  const auto include = [&](double x, double y) {
    low = {std::min(low.x, x), std::min(low.y, y)};
    high = {std::max(high.x, x), std::max(high.y, y)};
  };
  for (const auto* track : {&report.estimates, &report.reference}) {
    for (const TrackPoint& point : *track) {
      if (IsDrawn(point)) include(point.pose.x, point.pose.y);
    }
  }
  for (const std::vector<TrackPoint>& path : report.more_paths) {
    for (const TrackPoint& point : path) include(point.pose.x, point.pose.y);
  }
  for (const CellChange& change : report.changes) {
    const Point2 at = report.map.grid->CentreOf(change.x, change.y);
    include(at.x, at.y);
  }
  for (const CloudCell& cell : report.cloud) {
    if (cell.hits >= kHitsOfAWall) include(cell.mean.x, cell.mean.y);
  }
  if (const auto& grid = report.map.grid; grid && report.is_of_mapping) {
    for (int y = 0; y < grid->height; ++y) {
      for (int x = 0; x < grid->width; ++x) {
        if (grid->At(x, y) == Cell::kOccupied)
          include(grid->CentreOf(x, y).x, grid->CentreOf(x, y).y);
      }
    }
  }
  if (!report.map.grid) {
    for (const Landmark& landmark : report.map.landmarks)
      include(landmark.position.x, landmark.position.y);
  }
  if (low.x > high.x) low = high = {};
  const double margin_m =
      std::clamp(Norm(high.x - low.x, high.y - low.y) / 8, report.map.grid ? 3.0 : 1.5, 8.0);
  return {{(low.x + high.x) / 2, (low.y + high.y) / 2},
          std::min(kPlanWidth / (high.x - low.x + margin_m),
                   kPlanHeight / (high.y - low.y + margin_m))};
}

std::string DrawChanges(const Report& report, const View& view) {
  std::array<std::set<std::pair<long, long>>, 2> dots;  // Gone, and appeared.
  for (const CellChange& change : report.changes) {
    const Point2 on_map = report.map.grid->CentreOf(change.x, change.y);
    const Point2 at = view(on_map.x, on_map.y);
    dots[change.to == Cell::kOccupied ? 1 : 0].emplace(std::lround(at.x), std::lround(at.y));
  }
  std::string svg;
  for (std::size_t i = 0; i < dots.size() && !report.changes.empty(); ++i) {
    svg += fmt::format(R"(<path class="cells {}" stroke-width="{:.1f}" d=")",
                       i == 0 ? "gone" : "appeared",
                       std::max(1.5, report.map.grid->resolution_m * view.scale));
    for (const auto& [x, y] : dots[i]) svg += fmt::format("M{} {}h0", x, y);
    svg += R"("/>)";
  }
  return svg;
}

// Cells that few beams hit, such as those of passers-by, are faint.
std::string DrawCloud(const std::vector<CloudCell>& cloud, const View& view) {
  const double pixel = std::max(1.0, 0.055 * view.scale);
  const int width = static_cast<int>(kPlanWidth / pixel) + 1;
  const int height = static_cast<int>(kPlanHeight / pixel) + 1;
  std::vector<double> hits(static_cast<std::size_t>(width) * height);
  std::vector<double> counts;
  for (const CloudCell& cell : cloud) {
    const Point2 at = view(cell.mean.x, cell.mean.y);
    if (!(at.x >= 0 && at.y >= 0 && at.x < kPlanWidth && at.y < kPlanHeight)) continue;
    hits[static_cast<std::size_t>(at.y / pixel) * width + static_cast<std::size_t>(at.x / pixel)] +=
        cell.hits;
    counts.push_back(cell.hits);
  }
  const double solid = std::max(Summarize(counts).mean, 1.0);
  std::vector<std::uint8_t> pixels(hits.size());
  std::ranges::transform(hits, pixels.begin(), [solid](double count) {
    return static_cast<std::uint8_t>(255 - 195 * std::pow(std::min(count / solid, 1.0), 0.7));
  });
  return Picture(pixels, width, height, fmt::format("scale({})", pixel));
}

std::string DrawTrack(const std::vector<TrackPoint>& track, const char* style, const View& view) {
  std::string path;
  std::optional<Point2> last;
  for (const TrackPoint& point : track) {
    const Point2 at = view(point.pose.x, point.pose.y);
    if (!IsDrawn(point)) {
      last.reset();
    } else if (!last || Norm(at.x - last->x, at.y - last->y) > 1) {
      path += fmt::format("{}{:.1f} {:.1f}", last ? 'L' : 'M', at.x, at.y);
      last = at;
    }
  }
  return fmt::format(R"(<path class="line {}" d="{}"/>)", style, path);
}

std::string DrawEllipses(const std::vector<TrackPoint>& track, const View& view,
                         double& magnified) {
  std::vector<std::pair<Point2, Ellipse>> shown;
  std::vector<double> sizes;
  for (const TrackPoint& point : track) {
    const Point2 at = view(point.pose.x, point.pose.y);
    const auto crowds = [&at](const auto& other) {
      return Norm(at.x - other.first.x, at.y - other.first.y) < kEllipseSpacing;
    };
    // The first ellipses show only how roughly the start was given.
    if (point.stamp < track.front().stamp + kSecond) continue;
    if (!point.covariance || !IsDrawn(point) || std::ranges::any_of(shown, crowds)) continue;
    shown.emplace_back(at, EllipseOf(*point.covariance));
    sizes.push_back(shown.back().second.major_m * view.scale);
  }
  magnified =
      std::clamp(RoundStep(kVisibleEllipse / std::max(Summarize(sizes).median, 1e-3)), 1.0, 100.0);
  std::string svg;
  for (const auto& [at, ellipse] : shown) {
    svg += fmt::format(
        R"svg(<ellipse class="fused" rx="{:.2f}" ry="{:.2f}" transform="translate({:.1f} {:.1f}) rotate({:.1f})"/>)svg",
        ellipse.major_m * view.scale * magnified, ellipse.minor_m * view.scale * magnified, at.x,
        at.y, -ellipse.angle_rad * 180 / kPi);
  }
  return svg;
}

// Each is hidden until its button is chosen.
std::string DrawMoments(const std::vector<Moment>& moments, const View& view) {
  std::string svg;
  for (int i = 0; const auto& [estimate, returns] : moments) {
    svg += fmt::format(R"(<g class="moment m{}"><path d=")", i++);
    for (const Point2& end : returns) {
      const Point2 at = view(end.x, end.y);
      if (at.x >= 0 && at.y >= 0 && at.x < kPlanWidth && at.y < kPlanHeight)
        svg += fmt::format("M{:.1f} {:.1f}h0", at.x, at.y);
    }
    const Point2 at = view(estimate.pose.x, estimate.pose.y);
    svg += fmt::format(
        R"svg("/><path class="robot" d="M9 0L-6 6V-6z" transform="translate({:.1f} {:.1f}) rotate({:.1f})"/></g>)svg",
        at.x, at.y, -estimate.pose.yaw * 180 / kPi);
  }
  return svg;
}

}  // namespace

PlanView DrawPlan(const Report& report) {
  const View view = FitView(report);
  PlanView plan = {fmt::format(
      R"(<svg class="{}" viewBox="0 0 {} {}" role="img" aria-label="The paths from above">)",
      report.map.grid ? "plan mapped" : "plan", kPlanWidth, kPlanHeight)};
  plan.svg += report.map.grid ? DrawGrid(*report.map.grid, view) : DrawCloud(report.cloud, view);
  plan.svg += DrawSiteParts(report.map, view);
  plan.svg += DrawChanges(report, view);
  for (const std::vector<TrackPoint>& path : report.more_paths)
    plan.svg += DrawTrack(path, "fused", view);
  plan.svg += DrawTrack(report.odometry, "odometry", view);
  plan.svg += DrawTrack(report.reference, "reference", view);
  plan.svg += DrawTrack(report.estimates, "fused", view);
  plan.svg += DrawEllipses(report.estimates, view, plan.ellipse_scale);
  plan.svg += DrawMoments(report.moments, view);
  plan.svg += DrawMarks(report.marks, view);
  plan.svg += DrawScaleBar(view) + "</svg>";
  return plan;
}

}  // namespace rumbo::formats
