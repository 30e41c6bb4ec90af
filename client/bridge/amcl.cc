#include "client/bridge/amcl.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/input/defects.h"

namespace rumbo::bridge {
namespace {

using formats::ros::kClockStep;

// The monitor needs this long to doubt a pose that the scans contradict. One that is new is
// published sooner only if it is TRACKING, and later only while it is in doubt.
constexpr Stamp kTrial = 700 * kMillisecond;

// A view that ends this near for the most part can settle no doubt, so it is not waited for.
bool IsBlocked(const Scan& scan) {
  const auto is_near = [&scan](float range_m) {
    return range_m > scan.range_min_m && range_m < 0.75;
  };
  return 3 * std::ranges::count_if(scan.ranges_m, is_near) > 2 * std::ssize(scan.ranges_m);
}
// For a pose that was given with none. It is what RViz sends.
constexpr Covariance3 kByHand = Covariance3::FromSigmas(0.5, kPi / 12);

// A pose that is only reckoned must not come back as a sure one.
Covariance3 DoubtOf(const Estimate& estimate) {
  if (estimate.status == TrackingStatus::kTracking) return {};
  return estimate.bound_m < kUnboundedM
             ? Covariance3::FromSigmas(estimate.bound_m / 3, estimate.bound_rad / 3)
             : estimate.covariance;
}

}  // namespace

Amcl::Amcl(Port& port, const Settings& settings, Uplink& uplink, SiteMap& map, Sensors& sensors,
           Outputs& outputs, Problems& problems)
    : port_(port),
      settings_(settings),
      map_(map),
      outputs_(outputs),
      problems_(problems),
      correction_(settings.server_timeout),
      session_(
          port, settings, uplink, map, sensors,
          [this](const Estimate& estimate) { TakeEstimate(estimate); },
          [this](const StationPose& station) {
            if (is_active_) outputs_.Dock(station);
          }),
      is_fresh_start_(settings.always_reset_initial_pose) {
  if (settings.set_initial_pose) Inherit({{settings.initial_pose}, {}, true}, true);
}

void Amcl::SetActive(bool is_active) {
  is_active_ = is_active;
  published_status_.reset();
  Publish();
  PublishPoseAgain();
}

void Amcl::Inherit(const Guess& guess, bool is_restart) {
  if ((!is_restart && settings_.always_reset_initial_pose) || FindDefect(guess.pose)) return;
  guess_ = guess;
  due_ = guess.is_given ? std::optional<Stamp>(0) : std::nullopt;
  holds_ = is_restart && !guess.is_given ? std::optional<Stamp>(0) : std::nullopt;
}

absl::Status Amcl::SetPose(const Message& message) {
  PoseReset pose = {Flattened(message.pose), message.covariance};
  if (FindDefect(pose)) pose.covariance = {};
  const bool is_on_map = message.frame.empty() || message.frame == settings_.global_frame_id;
  if (!is_on_map || FindDefect(pose)) {
    const std::string cause = fmt::format(
        "an initial pose is ignored: it must be finite, and in the frame {}. It is ({}, {}) in {}",
        formats::Quoted(settings_.global_frame_id), pose.map_from_robot.x, pose.map_from_robot.y,
        formats::Quoted(message.frame));
    problems_.NoteBriefly("initial pose", cause);
    return absl::InvalidArgumentError(cause);
  }
  const std::optional<Pose2> then = correction_.OdometryAt(message.stamp);
  guess_ = {pose, then ? then : correction_.OdometryAt(), true};
  if (HasPose(status())) repeats_ = {};
  due_ = repeats_.Schedule(pose.map_from_robot, now());
  holds_.reset();
  is_held_ = false;
  KeepGuess();
  return absl::OkStatus();
}

void Amcl::SearchAgain() {
  guess_.reset();
  repeats_ = {};
  due_ = placed_ = holds_ = std::nullopt;
  is_held_ = false;
  is_fresh_start_ = true;
  session_.SearchAgain();
  correction_.Drop();
  Publish();
}

void Amcl::PublishPoseAgain() {
  if (is_active_ && HasPose(status())) outputs_.Pose(estimate_);
}

void Amcl::NoteNewMap() {
  is_held_ = false;
  correction_.Drop();
  Publish();
}

void Amcl::StartOver(bool has_new_odom_frame) {
  session_.Close();
  if (has_new_odom_frame) ForgetOdomFrame();
}

void Amcl::ForgetDrive() {
  session_.Close();
  guess_.reset();
  NoteNewMap();
}

bool Amcl::AddOdomFrame(Stamp stamp, const Eigen::Isometry3d& odom_from_robot) {
  if (!correction_.AddOdometry(stamp, odom_from_robot)) return false;
  if (guess_ && !guess_->odom_then) guess_->odom_then = Flattened(odom_from_robot);
  Publish();
  return true;
}

void Amcl::ForgetOdomFrame() {
  const std::optional<Pose2> odom_from_robot = correction_.OdometryAt();
  if (!odom_from_robot) return;
  if (guess_) guess_ = {guess_->At(odom_from_robot), {}, guess_->is_given};
  correction_.ForgetOdometry();
}

void Amcl::AddScan(Reading scan) {
  const Stamp stamp = scan.stamp;
  const std::uint32_t lidar = std::get<Scan>(scan.data).lidar;
  if (stamp > 0 && stamp < scans_[lidar] - kClockStep) {
    scans_.clear();
    correction_.Drop();
    placed_ = holds_ = std::nullopt;
    if (due_) due_ = 0;
    published_ = 0;
  }
  if (stamp > 0) scans_[lidar] = stamp;
  if (placed_ && lidar == 0) is_blocked_ = IsBlocked(std::get<Scan>(scan.data));
  map_.Step();
  Place();
  session_.Send(std::move(scan));
  Hold();
  Publish();
}

// Before a scan: gives the session its map, and the robot's pose on it.
void Amcl::Place() {
  if (const std::optional<Pose2> station = map_.TakeStation(); station && !guess_)
    Inherit({{*station}, correction_.OdometryAt(), true}, true);
  const bool is_due = due_ && *due_ <= now();
  if (is_due && !holds_ && !is_held_ && map_.is_known()) holds_ = now() + kTrial;
  const bool moves = session_.awaits_move();
  if (!moves && !(is_due && session_.is_on_map())) return;
  std::optional<PoseReset> pose;
  if (guess_) pose = guess_->At(correction_.OdometryAt());
  const Stamp odometry = correction_.odometry_stamp();
  const Stamp stamp = std::abs(odometry - now()) < kClockStep / 4 ? odometry : now();
  moves ? session_.Move(pose, is_fresh_start_) : session_.Send({stamp, *pose});
  // The robot's own pose on its own map has been judged already.
  if (pose && (due_ || !(HasPose(status()) || holds_ == 0))) placed_ = std::max(now(), stamp);
  if (std::exchange(due_, std::nullopt)) repeats_.NoteTry(now());
}

// With no word from the server, nothing contradicts the guess.
void Amcl::Hold() {
  const std::optional<Pose2> odom_from_robot = correction_.OdometryAt();
  if (!holds_ || *holds_ > now() || !guess_ || !odom_from_robot) return;
  holds_.reset();
  const PoseReset pose = guess_->At(odom_from_robot);
  if (pose.is_region() || IsOffTheFloor(pose.map_from_robot)) return;
  is_held_ = true;
  const Stamp odometry = correction_.odometry_stamp();
  Accept({.stamp = odometry != 0 ? odometry : now(),
          .map_from_robot = pose.map_from_robot,
          .covariance = pose.covariance.IsPositiveDefinite() ? pose.covariance : kByHand,
          .status = TrackingStatus::kDeadReckoning});
}

void Amcl::TakeEstimate(Estimate estimate) {
  if (placed_ && estimate.stamp <= *placed_) return;  // It may not know of the guess yet.
  if (map_.TakeFrameChange()) correction_.Drop();
  holds_.reset();
  const bool is_unconfirmed = placed_ && estimate.status == TrackingStatus::kDeadReckoning;
  const bool is_on_trial = is_unconfirmed && (estimate.stamp < *placed_ + kTrial ||
                                              (estimate.bound_m == kUnboundedM && !is_blocked_));
  is_held_ &= is_on_trial;
  if (is_on_trial && !is_held_) estimate.status = TrackingStatus::kSearching;
  if (!is_on_trial) placed_.reset();
  if (is_unconfirmed && !is_on_trial && IsOffTheFloor(estimate.map_from_robot)) {
    session_.SearchAgain();
    estimate.status = TrackingStatus::kSearching;
  }
  // A repeat that still waits would only undo this.
  if (due_ > now() && estimate.status == TrackingStatus::kTracking) due_.reset();
  Accept(estimate);
}

// Scans can say nothing against a pose that is off the map. Only fixes could hold a robot there.
bool Amcl::IsOffTheFloor(const Pose2& pose) const {
  return !map_.HasFloorAt(pose) && settings_.navsat_topics.empty() && settings_.fix_topics.empty();
}

void Amcl::Accept(const Estimate& estimate) {
  estimate_ = estimate;
  correction_.Add(estimate);
  Publish();
  if (!is_active_ || !HasPose(estimate.status)) return;
  outputs_.Bound(estimate);
  outputs_.Pose(estimate);
}

// Map to odom goes out once for each scan, as soon as there is one, and never waits for the scan's
// answer.
void Amcl::Publish() {
  const Stamp stamp = now();
  const TrackingStatus current = status();
  const std::optional<Pose2> map_from_odom = correction_.MapFromOdom(stamp);
  const std::optional<Pose2> odom_from_robot = correction_.OdometryAt();
  if (map_from_odom && odom_from_robot && !due_ && !placed_ && !holds_)
    guess_ = {{*map_from_odom * *odom_from_robot, DoubtOf(estimate_)}, odom_from_robot};
  if (!is_active_) return;
  if (std::exchange(published_status_, current) != current) {
    // The last estimate's bound does not hold once the server is silent.
    if (!HasPose(current) || current != estimate_.status) outputs_.Bound({.stamp = stamp});
    outputs_.Status(current);
    KeepGuess();
  }
  if (!map_from_odom || stamp <= published_ || !settings_.tf_broadcast) return;
  published_ = stamp;
  outputs_.Transform(stamp + FromSeconds(settings_.transform_tolerance), *map_from_odom);
}

void Amcl::KeepGuess() {
  const bool is_sound = guess_ && (due_ || placed_ || holds_ || status() != TrackingStatus::kLost);
  port_.Keep(rumbo_ros::kPoseKey, is_sound ? guess_->ToFrame() : Frame());
}

void Amcl::Tick() {
  map_.Step();
  session_.Tick(HasPose(status()));
  KeepGuess();
}

void Amcl::Flush() {
  session_.Flush();
  KeepGuess();
}

Stamp Amcl::now() const {
  Stamp latest = 0;
  for (const auto& [lidar, stamp] : scans_) latest = std::max(latest, stamp);
  return latest;
}

}  // namespace rumbo::bridge
