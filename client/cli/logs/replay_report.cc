#include "client/cli/logs/replay_report.h"

#include "core/input/defects.h"

namespace rumbo::cli {
namespace {

constexpr std::size_t kMostMoments = 160;
constexpr Stamp kMomentLength = kSecond / 4;  // Within which every lidar scans.

// Moves `track` rigidly, so that it starts where `onto` first has a pose.
void StartTogether(std::vector<TrackPoint>& track, const std::vector<TrackPoint>& onto) {
  const std::vector<PosePair> pairs = PairByTime(onto, track);
  const auto first = std::ranges::find_if(
      pairs, [](const PosePair& pair) { return HasPose(*pair.estimate.status); });
  if (first == pairs.end()) return;
  const Pose2 shift = first->estimate.pose * Inverse(first->reference);
  for (TrackPoint& point : track) point = {point.stamp, shift * point.pose};
}

}  // namespace

absl::Status ReplayReport::Open(const SessionConfig& config, const Map& map,
                                std::vector<TrackPoint> reference) {
  report_.reference = std::move(reference);
  report_.map = map;
  robot_ = config.robot;
  if (!map.grid) cloud_.emplace(robot_);
  RUMBO_ASSIGN_OR_RETURN(backend_, Backend::Connect({.address = ""}));
  return odometry_.Open(
      *backend_,
      {.robot_id = "odometry", .robot = robot_, .localizer = {.sources = Sources::kOdometry}});
}

absl::Status ReplayReport::Add(const Reading& reading) {
  if (reading.is_motion()) {
    has_odometry_ |= reading.role() == ReadingRole::kWheels;
    return odometry_.Send(reading);
  }
  if (reading.kind() == ReadingKind::kScan && !FindDefect(reading, robot_)) {
    const std::scoped_lock lock(mutex_);
    scans_.push_back(reading);
  }
  return absl::OkStatus();
}

void ReplayReport::Add(const Estimate& estimate) {
  if (estimate.stamp != latest_.stamp) PlaceScans(estimate.stamp);
  latest_ = estimate;
  Extend(report_.estimates, estimate);
}

// The last estimate at a scan's own time places it. Scans with none were dropped, or came late.
void ReplayReport::PlaceScans(Stamp before) {
  const std::scoped_lock lock(mutex_);
  for (; !scans_.empty(); scans_.pop_front()) {
    const Stamp time = CompletionTime(scans_.front(), robot_);
    if (time >= before && time - before < 10 * kSecond) break;
    if (time != latest_.stamp || latest_.status == TrackingStatus::kSearching) continue;
    const Scan& scan = std::get<Scan>(scans_.front().data);
    if (cloud_ && HasPose(latest_.status))
      cloud_->Add(scan, latest_.map_from_robot, latest_.velocity);
    AddToMoments(scan);
    report_.scores.emplace_back(time, latest_.match_score);
  }
}

// However long the log, the moments stay few and evenly spaced. No loss falls between them.
void ReplayReport::AddToMoments(const Scan& scan) {
  std::vector<formats::Moment>& moments = report_.moments;
  const auto age = [&] { return std::abs(latest_.stamp - moments.back().estimate.stamp); };
  const auto is_lost = [](const formats::Moment& moment) {
    return moment.estimate.status == TrackingStatus::kLost;
  };
  if (moments.empty() || age() >= moment_period_ ||
      (latest_.status == TrackingStatus::kLost && !is_lost(moments.back()))) {
    if (moments.size() == kMostMoments) {
      for (std::size_t i = 0; i < kMostMoments / 2; ++i)
        std::swap(moments[i], moments[2 * i + (is_lost(moments[2 * i + 1]) ? 1 : 0)]);
      moments.resize(kMostMoments / 2);
      moment_period_ *= 2;
    }
    moments.push_back({TrackPoint::Of(latest_), {}});
    lidars_in_moment_.reset();
  }
  if (age() > kMomentLength || lidars_in_moment_[scan.lidar]) return;
  lidars_in_moment_.set(scan.lidar);
  PointCloud cloud(robot_);
  cloud.Add(scan, latest_.map_from_robot, latest_.velocity);
  for (const CloudCell& cell : cloud.cells()) moments.back().returns.push_back(cell.mean);
}

absl::Status ReplayReport::Write(const std::string& title, std::vector<std::string> warnings,
                                 const formats::Path& path) {
  RUMBO_RETURN_IF_ERROR(odometry_.Flush());
  PlaceScans(latest_.stamp + 1);
  report_.title = title;
  report_.warnings = std::move(warnings);
  if (cloud_) report_.cloud = cloud_->cells();
  if (has_odometry_) report_.odometry = odometry_.track();
  StartTogether(report_.odometry, report_.estimates);
  // With no map, the estimates have a frame of their own.
  if (report_.map == Map{}) StartTogether(report_.reference, report_.estimates);
  return formats::WriteReport(report_, path);
}

}  // namespace rumbo::cli
