#include "client/formats/report/charts.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "absl/functional/function_ref.h"

namespace rumbo::formats {
namespace {

constexpr double kWidth = 480;
constexpr double kLeft = 44;
constexpr double kRight = kWidth - 14;
constexpr double kSmallest = 1e-3;  // Smaller values are drawn at the axis.

// Whole decades, from one pixel to another.
struct LogAxis {
  LogAxis(double low, double high, double from_pixel, double to_pixel)
      : first(static_cast<int>(std::floor(std::log10(std::max(low, kSmallest))))),
        last(std::max(first + 1,
                      static_cast<int>(std::ceil(std::log10(std::clamp(high, kSmallest, 1e9)))))),
        from(from_pixel),
        to(to_pixel) {}

  double operator()(double value) const {
    const double decade = std::log10(std::max(value, kSmallest));
    return std::lerp(from, to, std::clamp((decade - first) / (last - first), 0.0, 1.0));
  }

  int first;
  int last;
  double from;
  double to;
};

std::string Open(double height, const std::string& label) {
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">)", kWidth, height,
                     label);
}

std::string DrawSeconds(double span_s, double bottom) {
  std::string svg;
  const double step_s = RoundStep(span_s / 5);
  for (int i = 0; i * step_s <= span_s; ++i) {
    svg += fmt::format(R"(<text class="middle" x="{:.1f}" y="{}">{:g} s</text>)",
                       std::lerp(kLeft, kRight, i * step_s / span_s), bottom + 17, i * step_s);
  }
  return svg;
}

std::string DrawRule(double value, double y) {
  return fmt::format(
      R"(<path class="rule" d="M{} {:.1f}H{}"/><text class="end" x="{}" y="{:.1f}">{:g}</text>)",
      kLeft, y, kRight, kLeft - 6, y + 4, value);
}

// The greatest value in each column of pixels, so that no spike is lost. -1 where there is none.
std::vector<double> Peaks(const std::vector<Point2>& points, double span_s) {
  std::vector<double> peaks(static_cast<std::size_t>(kRight - kLeft) + 1, -1);
  for (const Point2& point : points) {
    double& peak =
        peaks[static_cast<std::size_t>(std::clamp(point.x / span_s, 0.0, 1.0) * (kRight - kLeft))];
    peak = std::max(peak, point.y);
  }
  return peaks;
}

std::string DrawSeries(const Series& series, double span_s, absl::FunctionRef<double(double)> y) {
  const std::vector<double> peaks = Peaks(series.points, span_s);
  std::string path;
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    if (peaks[i] < 0) continue;
    path += fmt::format("{}{} {:.1f}", path.empty() ? 'M' : 'L', kLeft + static_cast<double>(i),
                        y(peaks[i]));
  }
  return fmt::format(R"(<path class="line {}" d="{}"/>)", series.style, path);
}

}  // namespace

double RoundStep(double value) {
  const double decade = std::pow(10, std::floor(std::log10(value)));
  const auto miss = [&](double step) { return std::abs(std::log(step * decade / value)); };
  return decade * std::ranges::min({1.0, 2.0, 5.0, 10.0}, {}, miss);
}

std::string DrawTimeChart(const std::vector<Series>& series, const std::string& label) {
  constexpr double kBottom = 168;
  std::vector<double> values;
  double span_s = 1;
  for (const Series& one : series) {
    for (const Point2& point : one.points) {
      values.push_back(point.y);
      span_s = std::max(span_s, point.x);
    }
  }
  const Statistics all = Summarize(values);
  const LogAxis y(all.q1 / 3, all.max, kBottom, 8);
  std::string svg = Open(kBottom + 22, label);
  for (int decade = y.first; decade <= y.last; ++decade) {
    const double value = std::pow(10, decade);
    svg += DrawRule(value, y(value));
  }
  svg += DrawSeconds(span_s, kBottom);
  for (const Series& one : series) svg += DrawSeries(one, span_s, y);
  return svg + "</svg>";
}

std::string DrawScoreChart(Series scores, const std::vector<Series>& bands, double span_s,
                           const std::string& label) {
  constexpr double kZero = 78;
  constexpr double kBottom = kZero + 20;
  const auto y = [](double miss) { return std::lerp(8, kZero, std::clamp(miss, 0.0, 1.0)); };
  std::string svg = Open(kBottom + 22, label) + DrawSeconds(span_s, kBottom);
  for (const double score : {0.0, 0.5, 1.0}) svg += DrawRule(score, y(1 - score));
  for (const Series& band : bands) {
    svg += fmt::format(R"(<path class="band {}" d=")", band.style);
    for (double x = kLeft; const double peak : Peaks(band.points, span_s)) {
      if (peak >= 0) svg += fmt::format("M{} {}V{}", x, kZero + 8, kBottom);
      ++x;
    }
    svg += R"("/>)";
  }
  for (Point2& point : scores.points) point.y = 1 - point.y;
  return svg + DrawSeries(scores, span_s, y) + "</svg>";
}

std::string DrawBoxPlot(const std::vector<Box>& boxes, const std::string& label) {
  constexpr double kRow = 22;
  const double bottom = kRow * static_cast<double>(boxes.size()) + 4;
  double low = 1e9;
  double high = 0;
  for (const Box& box : boxes) {
    low = std::min(low, box.statistics.q1 / 2);
    high = std::max(high, box.statistics.max);
  }
  const LogAxis x(low, high, kLeft, kRight);
  std::string svg = Open(bottom + 18, label);
  for (int decade = x.first; decade <= x.last; ++decade) {
    const double value = std::pow(10, decade);
    svg += fmt::format(
        R"(<path class="rule" d="M{0:.1f} 0V{1}"/><text class="middle" x="{0:.1f}" y="{2}">{3:g}</text>)",
        x(value), bottom, bottom + 14, value);
  }
  double middle = 2 + kRow / 2;
  for (const auto& [style, s] : boxes) {
    svg += fmt::format(
        R"(<g class="box {}"><title>median {:.3g}, quartiles {:.3g} and {:.3g}, worst {:.3g}</title>)",
        style, s.median, s.q1, s.q3, s.max);
    svg +=
        fmt::format(R"(<path d="M{0:.1f} {1}H{2:.1f}M{3:.1f} {1}H{4:.1f}m0 -4v8M{5:.1f} {6}v14"/>)",
                    x(s.min), middle, x(s.q1), x(s.q3), x(s.max), x(s.median), middle - 7);
    svg += fmt::format(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="14"/></g>)", x(s.q1),
                       middle - 7, x(s.q3) - x(s.q1));
    middle += kRow;
  }
  return svg + "</svg>";
}

}  // namespace rumbo::formats
