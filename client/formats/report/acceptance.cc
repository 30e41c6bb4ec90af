#include "client/formats/report/acceptance.h"

#include <fmt/chrono.h>
#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "client/formats/report/drawing.h"
#include "client/formats/report/site_picture.h"
#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

constexpr const char* kPrintStyle = R"(
@page { margin: 14mm }
body { margin: 0 auto; padding: 16px; max-width: 920px; color: #1c2430; font: 13px/1.4 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 21px } h2 { margin: 18px 0 4px; font-size: 15px; break-after: avoid }
p { margin: 4px 0 } small { color: #5b6675 } .table { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 3px 6px; border-bottom: 1px solid #dde1e7; text-align: right; overflow-wrap: normal } .text { text-align: left }
tr, svg, figure { break-inside: avoid } .pass { color: #12805c } .fail { color: #d12b2b; font-weight: 600 }
.verdict { margin: 10px 0; padding: 8px 12px; border: 1px solid; border-radius: 6px; font-size: 15px }
figure { display: inline-block; width: 112px; margin: 8px 12px 0 0; text-align: center; vertical-align: top }
)";
constexpr double kDegrees = 180 / kPi;
constexpr double kLongestStandS = 600;

// The arrivals of one robot at one station, from one source, in the station's frame.
struct Arrivals {
  std::vector<Pose2> poses;
  std::vector<Pose2> errors;  // Of Rumbo's own poses, against surveyed ones.
};
enum class Gauge { kSurveyed, kView, kMap };
using ArrivalTable =
    std::map<std::tuple<std::string, std::string, Gauge>, Arrivals>;  // Station and robot.

ArrivalTable ArrivalsOf(const Acceptance& acceptance) {
  ArrivalTable table;
  const std::vector<Arrival>& arrivals = acceptance.survey.arrivals;
  for (const Arrival& each : arrivals)
    table[{each.station, each.robot_id, each.by_view ? Gauge::kView : Gauge::kMap}].poses.push_back(
        each.by_view.value_or(each.by_map));
  for (const auto& [robot_id, station, pose, unix_s] : acceptance.query.surveyed) {
    Arrivals& series = table[{station, robot_id, Gauge::kSurveyed}];
    const Pose2 truth =
        Between(std::ranges::find(acceptance.map.stations, station, &Station::name)->pose, pose);
    series.poses.push_back(truth);
    const Arrival* last = nullptr;
    for (const Arrival& each : arrivals) {
      if (each.robot_id == robot_id && each.unix_s <= unix_s &&
          (last == nullptr || each.unix_s > last->unix_s))
        last = &each;
    }
    if (last != nullptr && last->station == station && unix_s - last->unix_s < kLongestStandS)
      series.errors.push_back(Between(truth, last->by_view.value_or(last->by_map)));
  }
  return table;
}

bool Passes(const Pose2& pose, const AcceptanceQuery& query) {
  return Distance(pose, {}) <= query.tolerance_m && std::abs(pose.yaw) <= query.tolerance_rad;
}

std::ptrdiff_t Passed(const Arrivals& series, const AcceptanceQuery& query) {
  return std::ranges::count_if(series.poses,
                               [&query](const Pose2& pose) { return Passes(pose, query); });
}

std::string RmsText(std::span<const Pose2> poses, const Pose2& about) {
  double sum_m2 = 0;
  double sum_rad2 = 0;
  for (const Pose2& pose : poses) {
    sum_m2 += Square(Distance(pose, about));
    sum_rad2 += Square(pose.yaw - about.yaw);
  }
  const auto count = static_cast<double>(poses.size());
  return fmt::format("{:.1f}&nbsp;mm, {:.2f}&deg;", 1e3 * std::sqrt(sum_m2 / count),
                     kDegrees * std::sqrt(sum_rad2 / count));
}

std::string ArrivalRows(const ArrivalTable& table, const AcceptanceQuery& query) {
  constexpr std::array kSources = {"<b>surveyed</b>", "Rumbo, by the view", "Rumbo, by the map"};
  std::string rows;
  for (const auto& [key, series] : table) {
    const auto& [station, robot_id, source] = key;
    const auto count = static_cast<double>(series.poses.size());
    Pose2 mean;
    double worst_m = 0;
    for (const Pose2& pose : series.poses) {
      mean = {mean.x + pose.x / count, mean.y + pose.y / count, mean.yaw + pose.yaw / count};
      worst_m = std::max(worst_m, Distance(pose, {}));
    }
    const std::ptrdiff_t passed = Passed(series, query);
    rows += fmt::format(
        R"(<tr><td class="text">{}<td class="text">{}<td class="text">{}{}<td>{:+.1f}<td>{:+.1f}<td>{:+.2f}<td>{}<td>{:.1f})"
        R"(<td class="{}">{}&nbsp;of&nbsp;{})",
        Escaped(station), Escaped(robot_id), kSources.at(static_cast<std::size_t>(source)),
        series.errors.empty() ? "" : "; Rumbo was off by " + RmsText(series.errors, {}),
        1e3 * mean.x, 1e3 * mean.y, kDegrees * mean.yaw,
        count > 1 ? RmsText(series.poses, mean) : "-", 1e3 * worst_m,
        passed == std::ssize(series.poses) ? "pass" : "fail", passed, series.poses.size());
  }
  return R"(<div class="table"><table><tr><th class="text">Station<th class="text">Robot<th class="text">Source<th>Ahead, mm<th>Left, mm)"
         "<th>Turned, &deg;<th>Scatter, RMS<th>Worst, mm<th>Within" +
         rows + "</table></div>";
}

// Ahead is up. The circle is the tolerance, and what lies far outside is drawn at the edge.
std::string Targets(const ArrivalTable& table, const AcceptanceQuery& query) {
  std::map<std::string, std::string> dots;
  for (const auto& [key, series] : table) {
    for (const Pose2& pose : series.poses) {
      const double scale = 25 / std::max(query.tolerance_m, Distance(pose, {}) / 1.9);
      dots[std::get<0>(key)] += fmt::format(
          R"(<circle cx="{:.1f}" cy="{:.1f}" r="2" {}="{}"/>)", -pose.y * scale, -pose.x * scale,
          std::get<2>(key) == Gauge::kSurveyed ? R"(fill="none" stroke)" : "fill",
          Passes(pose, query) ? "#12805c" : "#d12b2b");
    }
  }
  std::string html;
  for (const auto& [station, svg] : dots)
    html += fmt::format(
        R"(<figure><svg viewBox="-50 -50 100 100"><path d="M-50 0H50M0 -50V50" stroke="#dde1e7"/>)"
        R"(<circle r="25" fill="none" stroke="#5b6675"/>{}</svg><figcaption>{}</figcaption></figure>)",
        svg, Escaped(station));
  return html +
         "<p><small>Ahead is up, and the circle is the tolerance. Surveyed arrivals are "
         "hollow.</small>";
}

// At each station, a robot's surveyed arrivals count in place of Rumbo's own.
std::string Verdict(const ArrivalTable& table, const Acceptance& acceptance) {
  std::size_t all = 0;
  std::size_t passed = 0;
  std::size_t surveyed = 0;
  for (const auto& [key, series] : table) {
    const auto& [station, robot_id, source] = key;
    if (source != Gauge::kSurveyed && table.contains({station, robot_id, Gauge::kSurveyed}))
      continue;
    all += series.poses.size();
    passed += Passed(series, acceptance.query);
    surveyed += source == Gauge::kSurveyed ? series.poses.size() : 0;
  }
  std::string unvisited;
  for (const Station& station : acceptance.map.stations) {
    const auto first = table.lower_bound({station.name, "", Gauge::kSurveyed});
    if (first == table.end() || std::get<0>(first->first) != station.name)
      unvisited += (unvisited.empty() ? " No robot has arrived at " : ", ") + Escaped(station.name);
  }
  return fmt::format(
      R"(<p class="verdict {}">{} of {} arrivals are within {:g} mm and {:.3g}&deg; of their station.{}{}</p><p>{})",
      passed == all && all > 0 && unvisited.empty() ? "pass" : "fail", passed, all,
      1e3 * acceptance.query.tolerance_m, kDegrees * acceptance.query.tolerance_rad, unvisited,
      unvisited.empty() ? "" : ".",
      surveyed == 0
          ? "Every figure here is Rumbo's own estimate. Nothing was measured from outside."
          : fmt::format("{} of them were surveyed, and count in place of Rumbo's own for that "
                        "robot and station. "
                        "Every other figure is Rumbo's own estimate.",
                        surveyed));
}

std::string StatusRows(const Survey& survey) {
  std::string html = R"(<div class="table"><table><tr><th class="text">Robot<th>Minutes)";
  for (const char* name : kTrackingStatusNames) html += fmt::format("<th>{}", name);
  for (const auto& [robot_id, seconds] : survey.status_s) {
    const double all_s = std::accumulate(seconds.begin(), seconds.end(), 0.0);
    if (all_s == 0) continue;
    html += fmt::format(R"(<tr><td class="text">{}<td>{:.1f})", Escaped(robot_id), all_s / 60);
    for (const double part_s : seconds) html += fmt::format("<td>{:.2f}%", 100 * part_s / all_s);
  }
  return html + "</table></div>";
}

std::string WeakPlaces(const Acceptance& acceptance) {
  std::vector<WeakPlace> weak = WeakPlacesOf(acceptance.quality);
  std::string robots;
  for (const auto& [robot_id, at, detail] : acceptance.quality.culprits) {
    if (at) weak.push_back({*at, "measured: " + detail});
    if (!at) robots += fmt::format("<li><b>{}</b>: {}.", Escaped(robot_id), Escaped(detail));
  }
  Overlay overlay = {.quality = &acceptance.quality};
  std::string list;
  for (const auto& [at, why] : weak) {
    overlay.marks.push_back(at);
    list += fmt::format("<li>At x {:.1f}, y {:.1f}, {}.", at.x, at.y, Escaped(why));
  }
  const LidarKind& lidar = acceptance.query.lidar;
  return fmt::format(
      "<h2>Weak places</h2>{}<p><small>Predicted for a lidar of {} beams over {:.0f}&deg;, with a "
      "range of {:g} m and a noise "
      "of {:g} mm.</small>{}<h2>Robots that disagree with the others</h2>{}",
      DrawSite(acceptance.map, overlay), lidar.beams, kDegrees * lidar.view_rad, lidar.range_m,
      1e3 * lidar.range_sigma_m, list.empty() ? "<p>None was found." : "<ol>" + list + "</ol>",
      robots.empty() ? "<p>None was found." : "<ul>" + robots + "</ul>");
}

std::string TimeText(double unix_s) {
  return fmt::format("{:%Y-%m-%d %H:%M} UTC", fmt::gmtime(static_cast<std::time_t>(unix_s)));
}

}  // namespace

absl::Status Validate(const AcceptanceQuery& query, const Map& map) {
  RUMBO_RETURN_IF_ERROR(
      CheckRanges("", {{"tolerance_m", query.tolerance_m, 1e-4, 0.3},
                       {"tolerance_rad", query.tolerance_rad, 1e-5, 0.3},
                       {"the length of surveyed", static_cast<double>(query.surveyed.size()), 0,
                        kMaxSurveyedArrivals}}));
  for (std::size_t i = 0; const auto& [robot_id, station, pose, unix_s] : query.surveyed) {
    absl::Status status = ValidateId("robot_id", robot_id);
    status.Update(Validate(Station{station, pose}));
    if (status.ok()) status = Resolved(PoseReset::At(station), &map).status();
    if (!status.ok()) return Reworded(status, fmt::format("surveyed[{}]: ", i));
    ++i;
  }
  return absl::OkStatus();
}

std::string AcceptancePage(const Acceptance& acceptance) {
  const ArrivalTable table = ArrivalsOf(acceptance);
  const MapInfo& info = acceptance.info;
  const double since_s = acceptance.survey.since_unix_s;
  return fmt::format(
      R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Acceptance of {0}</title><style>{1}</style>
<h1>Acceptance of {0}</h1><p><small>{2}Made {3}{4}.</small>{5}
<h2>Arrivals</h2><p>Where each robot came to rest, relative to the station. Ahead, left and turned are the mean offset.{6}
<h2>Time in each status</h2>{7}{8}</html>
)",
      Escaped(info.map_id), kPrintStyle,
      info.version == 0 ? "" : fmt::format("Version {}. ", info.version),
      TimeText(acceptance.unix_s), since_s == 0 ? "" : ", of all since " + TimeText(since_s),
      Verdict(table, acceptance),
      table.empty() ? "<p>There are none."
                    : ArrivalRows(table, acceptance.query) + Targets(table, acceptance.query),
      StatusRows(acceptance.survey), WeakPlaces(acceptance));
}

}  // namespace rumbo::formats
