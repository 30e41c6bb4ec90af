#include "client/formats/report/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/formats/files.h"
#include "client/formats/report/charts.h"
#include "client/formats/report/drawing.h"
#include "client/formats/report/plan_view.h"

namespace rumbo::formats {
namespace {

constexpr const char* kStyle = R"(
body { margin: 0 auto; padding: 20px 24px; max-width: 1400px; background: #f6f7f9; color: #1c2430;
       font: 14px/1.4 system-ui, sans-serif }
h1 { margin: 0; font-size: 20px; overflow-wrap: anywhere }
h1 span, small, figcaption span { color: #5b6675; font-weight: 400 }
header { display: flex; flex-wrap: wrap; gap: 8px 32px; align-items: center; margin-bottom: 14px }
header h1 { flex: 1 1 260px }
header b { display: block; font-size: 20px }
main { display: grid; grid-template-columns: 9fr 5fr; gap: 14px; align-items: start }
@media (max-width: 900px) { main { grid-template-columns: 1fr } }
section { padding: 12px; background: #fff; border: 1px solid #dde1e7; border-radius: 8px }
figure { margin: 0 0 8px } figcaption { font-weight: 600; margin-bottom: 2px }
svg { display: block; width: 100% } .mapped { background: #f0f0f0 }
text { font-size: 12px; fill: #5b6675 } .end { text-anchor: end } .middle { text-anchor: middle }
.fused, .spread { color: #0b62d6 } .bound { color: #8a94a3 } .odometry { color: #e07b00 } .reference { color: #35b779 }
.line { fill: none; stroke: currentColor; stroke-width: 1.3; stroke-linejoin: round }
.plan .reference { stroke-width: 4.5; opacity: .55 } .plan .odometry { opacity: .7 }
.spread { stroke-dasharray: 3 3; opacity: .7 }
ellipse, .box rect { fill: currentColor; fill-opacity: .18; stroke: currentColor }
.box path { stroke: currentColor; stroke-width: 1.5 } .rule { stroke: #e3e6eb }
.appeared { color: #d62839 } .gone { color: #e07b00 }
.cells { stroke: currentColor; stroke-linecap: square }
.legend { margin: 0 0 8px; display: flex; flex-wrap: wrap; gap: 4px 20px }
.legend i { display: inline-block; width: 18px; margin-right: 6px; border-top: 3px solid; vertical-align: middle }
.TRACKING { color: #35b779 } .DEAD_RECKONING { color: #e0b000 } .SEARCHING { color: #8a94a3 } .LOST { color: #d62839 }
.band { stroke: currentColor; stroke-width: 1.6 }
input { appearance: none; float: left; height: 20px; margin: 0 0 6px; background: currentColor; cursor: pointer;
        border-radius: 0; border-right: 1px solid #fff; box-sizing: border-box }
input:checked { background: #1c2430 }
.moment, .when { display: none } .when { clear: both; margin: 0 0 6px } .plan { clear: both }
.moment path { stroke: #d62839; stroke-width: 2.6; stroke-linecap: round }
.moment .robot { fill: #1c2430; stroke: #fff; stroke-width: 1 }
ul { margin: 0 0 12px; padding-left: 18px; overflow-wrap: anywhere }
)";

struct Scored {
  std::string style;
  std::vector<PosePair> pairs;
  Evaluation result;
};

std::vector<Scored> ScoreTracks(const Report& report) {
  std::vector<Scored> scored;
  for (const auto& [style, track] :
       {std::pair("fused", &report.estimates), {"odometry", &report.odometry}}) {
    std::vector<PosePair> pairs = PairByTime(*track, report.reference);
    std::erase_if(pairs, std::not_fn(&PosePair::has_estimate));
    if (pairs.empty()) break;
    scored.push_back({style, pairs, Evaluate(pairs)});
  }
  return scored;
}

std::string Tiles(const Report& report, const std::vector<Scored>& scored) {
  const auto tile = [](const std::string& value, const char* label) {
    return fmt::format("<div><b>{}</b><small>{}</small></div>", value, label);
  };
  std::string html = tile(fmt::format("{:.0f} s", ToSeconds(report.estimates.back().stamp -
                                                            report.estimates.front().stamp)),
                          "duration");
  if (scored.empty()) return html;
  const Evaluation& fused = scored[0].result;
  html += tile(fmt::format("{:.3f} m", fused.position_m.rms), "RMSE");
  if (scored.size() > 1)
    html += tile(fmt::format("{:.2f} m", scored[1].result.position_m.rms), "odometry's RMSE");
  if (fused.drift_percent.count > 0)
    html += tile(fmt::format("{:.2f}%", fused.drift_percent.mean), "drift over 10 m");
  if (fused.position_nees.count > 0)
    html += tile(fmt::format("{:.0f}%", 100 * fused.inside_95), "inside the 95% ellipse");
  if (fused.bound_m.count > 0) {
    html += tile(fmt::format("{:.2f} m", fused.bound_m.median), "median bound");
    html += tile(fmt::format("{:.1f}%", 100 * fused.beyond_bound), "beyond the bound");
  }
  return html;
}

std::string Legend(const Report& report, double ellipse_scale) {
  const auto key = [](const char* style, const char* label) {
    return fmt::format(R"(<span><i class="{}"></i>{}</span>)", style, label);
  };
  std::string html = key("fused", "Fused");
  if (!report.odometry.empty()) html += key("odometry", "Odometry");
  if (!report.reference.empty()) html += key("reference", "Reference");
  if (!report.changes.empty())
    html += key("appeared", "New walls") + key("gone", "Walls that have gone");
  return fmt::format(
      R"(<p class="legend">{}<small>95% ellipses{}, over {}</small></p>)", html,
      ellipse_scale > 1 ? fmt::format(" at {:g} times their size", ellipse_scale) : "",
      report.map.grid || report.cloud.empty() ? "the map" : "the scans");
}

std::string Figure(const std::string& title, const std::string& note, const std::string& svg) {
  return fmt::format("<figure><figcaption>{} <span>{}</span></figcaption>{}</figure>", title, note,
                     svg);
}

std::string OverTime(const Report& report, const std::vector<Scored>& scored) {
  const Stamp start = report.estimates.front().stamp;
  std::vector<Series> series = {{"spread"}, {"bound"}};
  for (const TrackPoint& point : report.estimates) {
    if (!point.covariance || !HasPose(point.status.value_or(TrackingStatus::kTracking))) continue;
    series[0].points.push_back(
        {ToSeconds(point.stamp - start), EllipseOf(*point.covariance).major_m});
    if (point.bound_m.value_or(kUnboundedM) < kUnboundedM)
      series[1].points.push_back({ToSeconds(point.stamp - start), *point.bound_m});
  }
  for (const Scored& track : scored) {
    series.push_back({track.style});
    for (const auto& [estimate, reference] : track.pairs) {
      series.back().points.push_back(
          {ToSeconds(estimate.stamp - start), Distance(estimate.pose, reference)});
    }
  }
  const std::string title = scored.empty() ? "Uncertainty over time, m" : "Error over time, m";
  return Figure(title, "grey: the bound; dashed: the 95% ellipse's long half axis",
                DrawTimeChart(series, title));
}

std::string Health(const Report& report) {
  const Stamp start = report.estimates.front().stamp;
  Series scores = {"fused"};
  for (const auto& [stamp, score] : report.scores)
    scores.points.push_back({ToSeconds(stamp - start), score});
  std::vector<Series> bands;
  std::string key;
  using enum TrackingStatus;
  for (const TrackingStatus status : {kTracking, kDeadReckoning, kSearching, kLost}) {
    Series& band = bands.emplace_back(std::string(Name(status)));
    for (const TrackPoint& point : report.estimates) {
      if (point.status == status) band.points.push_back({ToSeconds(point.stamp - start), 0});
    }
    if (!band.points.empty()) key += fmt::format(R"(<b class="{0}">&#9632;</b> {0} )", band.style);
  }
  const std::string title = "Match score and status";
  const double span_s = std::max(1.0, ToSeconds(report.estimates.back().stamp - start));
  return Figure(title, key, DrawScoreChart(scores, bands, span_s, title));
}

std::string Warnings(const std::vector<std::string>& warnings) {
  if (warnings.empty()) return "";
  std::string items;
  for (const std::string& warning : warnings) items += "<li>" + Escaped(warning) + "</li>";
  return Figure("Warnings", "", "<ul>" + items + "</ul>");
}

// A strip of radio buttons, each of which shows its moment through a style rule.
std::string MomentPicker(const Report& report) {
  std::string buttons;
  std::string captions;
  std::string rules;
  for (int i = 0; const Moment& moment : report.moments) {
    const char* status = Name(moment.estimate.status.value_or(TrackingStatus::kTracking));
    const std::string when = fmt::format(
        "{:.1f} s, {}", ToSeconds(moment.estimate.stamp - report.estimates.front().stamp), status);
    buttons += fmt::format(R"(<input type="radio" name="moment" id="m{}" class="{}" title="{}"{}>)",
                           i, status, when, i == 0 ? " checked" : "");
    captions += fmt::format(
        R"(<p class="when m{}">The scans at {}. <small>Pick a moment with a click or the arrow keys.</small></p>)",
        i, when);
    rules +=
        fmt::format("#m{0}:checked ~ .m{0}, #m{0}:checked ~ svg .m{0} {{ display: block }}\n", i);
    ++i;
  }
  if (buttons.empty()) return "";
  return fmt::format("<style>input {{ width: {:.4f}% }}\n{}</style>{}{}",
                     99.9 / static_cast<double>(report.moments.size()), rules, buttons, captions);
}

std::string Boxes(const std::vector<Scored>& scored, const std::string& title,
                  Statistics Evaluation::* measure, double unit) {
  std::vector<Box> boxes;
  for (const Scored& track : scored) {
    Statistics s = track.result.*measure;
    for (double* value : {&s.min, &s.q1, &s.median, &s.q3, &s.max}) *value *= unit;
    if (s.count > 0) boxes.push_back({track.style, s});
  }
  if (boxes.empty()) return "";
  return Figure(title, fmt::format("median {:.3f}", boxes[0].statistics.median),
                DrawBoxPlot(boxes, title));
}

}  // namespace

absl::Status WriteReport(const Report& report, const Path& path) {
  if (report.estimates.empty()) return FileError(path, 0, "there are no estimates to report");
  const std::vector<Scored> scored = ScoreTracks(report);
  const PlanView plan = DrawPlan(report);
  std::string charts =
      Warnings(report.warnings) + (report.is_of_mapping ? "" : Health(report)) +
      OverTime(report, scored) +
      Boxes(scored, "Absolute position error, m", &Evaluation::position_m, 1) +
      Boxes(scored, "Absolute heading error, deg", &Evaluation::yaw_rad, 180 / kPi) +
      Boxes(scored, "Position error over 10 m, m", &Evaluation::relative_position_m, 1) +
      Boxes(scored, "Heading error over 10 m, deg", &Evaluation::relative_yaw_rad, 180 / kPi);
  if (scored.empty() && !report.is_of_mapping) {
    charts += report.reference.empty()
                  ? "<p>Errors are shown when a reference is given.</p>"
                  : "<p>No estimate lies within 0.25 s of a reference pose.</p>";
  }
  return WriteFile(path, fmt::format(R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Rumbo: {0}</title><style>{1}</style>
<header><h1>Rumbo <span>{0}</span></h1>{2}</header>
<main><section>{3}{4}</section><section>{5}</section></main></html>
)",
                                     Escaped(report.title), kStyle, Tiles(report, scored),
                                     Legend(report, plan.ellipse_scale) + MomentPicker(report),
                                     plan.svg, charts));
}

}  // namespace rumbo::formats
