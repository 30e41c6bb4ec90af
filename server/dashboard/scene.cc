#include "server/dashboard/scene.h"

#include "absl/strings/str_join.h"
#include "core/base/status_macros.h"
#include "proto/stored/recording.h"
#include "proto/stored/resume.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kMostScanPoints = 240;
constexpr std::size_t kMostMoments = 1500;
constexpr Stamp kMoment = 90 * kMillisecond;

class Playback {
 public:
  explicit Playback(MapCatalog& maps) : maps_(maps) {}

  absl::Status Take(stored::Piece piece) {
    if (piece.start) {
      config_ = piece.start->config;
      RUMBO_ASSIGN_OR_RETURN(map_, maps_.GetExactly(config_.map_id, config_.map_version,
                                                    piece.start->info.map_digest));
      localizer_ = stored::Resume(*piece.start, map_.prepared).localizer;
    }
    for (Reading& reading : piece.readings) Take(std::move(reading));
    return absl::OkStatus();
  }

  Json& moments() { return moments_; }

 private:
  // A robot with no lidar has its moments too.
  void Take(Reading reading) {
    const std::optional<Notice> notice = localizer_->Add(reading);
    if ((notice && notice->dropped()) || moments_.size() >= kMostMoments) return;
    const Estimate now = localizer_->estimate();
    const bool is_scan = reading.kind() == ReadingKind::kScan;
    if (std::abs(now.stamp - last_.stamp) < (is_scan ? kMoment : 4 * kMoment) &&
        now.status == last_.status)
      return;
    last_ = now;
    Json& moment = moments_.emplace_back(JsonOf(now));
    moment.update(
        {{"time", ToSeconds(now.stamp)}, {"map", config_.map_id}, {"version", map_.info.version}});
    if (is_scan) moment["scan"] = JsonOf(PlacedScan::Of(std::move(reading), config_.robot, now));
  }

  MapCatalog& maps_;
  SessionConfig config_;
  MapVersion map_;
  std::optional<Localizer> localizer_;
  Estimate last_;
  Json moments_ = Json::array();
};

}  // namespace

Json JsonOf(const Estimate& estimate) {
  const auto [x, y, yaw] = estimate.map_from_robot;
  return {{"status", Name(estimate.status)},
          {"pose", {x, y, yaw}},
          {"epoch", estimate.epoch},
          {"score", estimate.match_score},
          {"bound", {estimate.bound_m, estimate.bound_rad}},
          {"covariance", {estimate.covariance.xx, estimate.covariance.xy, estimate.covariance.yy}}};
}

Json JsonOf(const PlacedScan& placed) {
  Json ends = Json::array();
  if (!placed.scan.ranges_m.empty()) {
    for (const Point2& end : placed.Ends(kMostScanPoints)) ends.push_back(Rounded(end));
  }
  const auto [x, y, yaw] = placed.estimate.map_from_robot;
  return {{"from", {x, y, yaw}}, {"ends", std::move(ends)}};
}

absl::Status SendIncident(Backend& backend, const Request& request, Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const Incidents::Loaded incident,
                         backend.site.incidents.Load(request.get_param_value("id")));
  Playback playback(backend.site.maps);
  RUMBO_RETURN_IF_ERROR(stored::ForEachPiece(
      absl::StrJoin(incident.pieces, ""), [](const std::string&) {},
      [&playback](stored::Piece piece, const Map&) { return playback.Take(std::move(piece)); }));
  return Send({{"robot", incident.robot_id}, {"moments", std::move(playback.moments())}}, response);
}

}  // namespace rumbo::server
