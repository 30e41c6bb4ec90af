#include "client/formats/track_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "client/formats/text/csv_reader.h"
#include "client/formats/text/fields.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

std::optional<TrackingStatus> StatusOf(CsvReader& row) {
  const std::string text = absl::AsciiStrToUpper(std::string(row.Text("status")));
  if (text.empty()) return std::nullopt;
  for (std::size_t i = 0; i < kTrackingStatusNames.size(); ++i) {
    if (text.ends_with(kTrackingStatusNames[i])) return static_cast<TrackingStatus>(i);
  }
  row.Fail(fmt::format("status is {}, not one of {}", Quoted(text),
                       fmt::join(kTrackingStatusNames, ", ")));
  return std::nullopt;
}

bool IsDropout(const TrackPoint& point) {
  return !std::isfinite(point.pose.x + point.pose.y + point.pose.yaw);
}

absl::StatusOr<std::vector<TrackPoint>> ReadCsv(const Path& path) {
  const bool rawseeds = path.filename().string().ends_with("GROUNDTRUTH.csv");
  RUMBO_ASSIGN_OR_RETURN(CsvReader row, rawseeds
                                            ? CsvReader::OpenHeadless(path, {"t", "x", "y", "yaw"})
                                            : CsvReader::Open(path, {"t", "x", "y", "yaw"}));
  std::vector<TrackPoint> track;
  while (row.Next()) {
    TrackPoint& point = track.emplace_back(TrackPoint{.stamp = row.Time("t"), .pose = {NAN}});
    if (row.Text("x").empty() && row.Text("y").empty() && row.Text("yaw").empty()) continue;
    point.pose = {row.Number("x"), row.Number("y"), row.Number("yaw")};
    if (IsDropout(point)) continue;
    point.status = StatusOf(row);
    if (row.Has("bound_m")) point.bound_m = row.Finite("bound_m");
    if (row.Has("bound_rad")) point.bound_rad = row.Finite("bound_rad");
    if (!row.Has("cov_xx")) continue;
    point.covariance = {row.Finite("cov_xx"), row.Finite("cov_xy"),   row.Finite("cov_xyaw"),
                        row.Finite("cov_yy"), row.Finite("cov_yyaw"), row.Finite("cov_yawyaw")};
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  return track;
}

absl::StatusOr<TrackPoint> ParseTumLine(const std::vector<std::string_view>& words,
                                        const LineReader& lines) {
  std::array<double, 8> values = {};
  if (words.size() != values.size()) {
    return lines.Error(
        fmt::format("a TUM line is \"t x y z qx qy qz qw\", but this has {} fields", words.size()));
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::optional<double> value = ParseNumber(words[i]);
    if (!value)
      return lines.Error(fmt::format("field {} is {}, not a number", i + 1, Quoted(words[i])));
    values[i] = *value;
  }
  const std::optional<Stamp> stamp = ParseAnyStamp(words[0]);
  if (!stamp) return lines.Error("t is not a time in seconds up to 9e9");
  const auto [t, x, y, z, qx, qy, qz, qw] = values;
  if (qx == 0 && qy == 0 && qz == 0 && qw == 0) return TrackPoint{.stamp = *stamp, .pose = {NAN}};
  const double yaw = std::atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz);
  return TrackPoint{.stamp = *stamp, .pose = {x, y, yaw}};
}

// Nothing if the file does not start like a TUM file.
absl::StatusOr<std::optional<std::vector<TrackPoint>>> ReadTum(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  std::vector<TrackPoint> track;
  std::vector<std::string_view> words;
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const auto line, lines.Next());
    if (!line) return track;
    SplitWords(*line, words);
    if (words.empty() || words[0].starts_with('#')) continue;
    if (track.empty() && path.extension() != ".tum" && !ParseNumber(words[0])) return std::nullopt;
    RUMBO_ASSIGN_OR_RETURN(const TrackPoint point, ParseTumLine(words, lines));
    track.push_back(point);
  }
}

}  // namespace

absl::StatusOr<std::vector<TrackPoint>> ReadTrack(const Path& path, const Warn& warn) {
  std::optional<std::vector<TrackPoint>> track;
  if (path.extension() != ".csv") {
    RUMBO_ASSIGN_OR_RETURN(track, ReadTum(path));
  }
  if (!track) {
    RUMBO_ASSIGN_OR_RETURN(track, ReadCsv(path));
  }
  if (const auto first = std::ranges::find_if(*track, IsDropout); first != track->end() && warn) {
    warn(Located(path, 0,
                 fmt::format("{} rows have no pose, and are skipped; the first is at t = {}",
                             std::ranges::count_if(*track, IsDropout), FormatStamp(first->stamp))));
  }
  std::erase_if(*track, IsDropout);
  if (track->empty()) return FileError(path, 0, "holds no poses");
  std::ranges::stable_sort(*track, {}, &TrackPoint::stamp);
  return *std::move(track);
}

absl::StatusOr<std::vector<Pose2>> ReadWaypoints(const Path& path, const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(CsvReader row, CsvReader::Open(path, {"x", "y"}));
  row.WarnOfMisnamed({"yaw"}, warn);
  std::vector<Pose2> waypoints;
  while (row.Next())
    waypoints.push_back({row.Finite("x"), row.Finite("y"), row.Has("yaw") ? row.Finite("yaw") : 0});
  RUMBO_RETURN_IF_ERROR(row.status());
  if (waypoints.empty()) return FileError(path, 0, "holds no waypoints");
  return waypoints;
}

absl::Status WriteTrack(std::span<const TrackPoint> track, const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write("t,x,y,yaw\n");
  for (const TrackPoint& row : track) {
    file.Write(fmt::format("{},{:.6f},{:.6f},{:.6f}\n", FormatStamp(row.stamp), row.pose.x,
                           row.pose.y, row.pose.yaw));
  }
  return file.Close();
}

absl::StatusOr<TrackWriter> TrackWriter::Create(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  const bool tum = path.extension() == ".tum";
  if (!tum) {
    file.Write(
        "t,x,y,yaw,cov_xx,cov_xy,cov_xyaw,cov_yy,cov_yyaw,cov_yawyaw,status,"
        "epoch,match_score,vx,vy,yaw_rate,odom_x,odom_y,odom_yaw,bound_m,bound_rad\n");
  }
  return TrackWriter(std::move(file), tum);
}

void TrackWriter::Write(const Estimate& estimate) {
  if (held_ && held_->stamp != estimate.stamp) WriteHeld();
  held_ = estimate;
}

absl::Status TrackWriter::Close() {
  WriteHeld();
  return file_.Close();
}

void TrackWriter::WriteHeld() {
  if (!held_) return;
  const Estimate row = *std::exchange(held_, std::nullopt);
  const auto& [x, y, yaw] = row.map_from_robot;
  if (tum_) {
    file_.Write(fmt::format("{} {:.6f} {:.6f} 0 0 0 {:.9f} {:.9f}\n", FormatStamp(row.stamp), x, y,
                            std::sin(yaw / 2), std::cos(yaw / 2)));
    return;
  }
  const Pose2& odom = row.odom_from_robot;
  file_.Write(fmt::format(
      "{},{:.6f},{:.6f},{:.6f},{:.9g},{},{},{:.3f},{:.4f},{:.4f},{:.4f},{:.6f},{:.6f},{:.6f},"
      "{:.4f},{:.4f}\n",
      FormatStamp(row.stamp), x, y, yaw, fmt::join(row.covariance.entries(), ","), Name(row.status),
      row.epoch, row.match_score, row.velocity.x, row.velocity.y, row.velocity.yaw, odom.x, odom.y,
      odom.yaw, row.bound_m, row.bound_rad));
}

}  // namespace rumbo::formats
