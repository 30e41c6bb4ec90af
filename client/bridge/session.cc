#include "client/bridge/session.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/geometry/matrices.h"
#include "core/map/map_frames.h"
#include "core/mapping/live/stretch.h"

namespace rumbo::bridge {
namespace {

using std::chrono::milliseconds;

// Zero and negative variances have meanings, which a turn would spoil.
Covariance3 TurnedBy(const Covariance3& covariance, double yaw) {
  return yaw == 0 || covariance.xx <= 0 ? covariance
                                        : ToCovariance(Turned(ToMatrix(covariance), yaw));
}

void Carry(const Pose2& new_from_old, Fix& fix) {
  auto* position = std::get_if<Point2>(&fix.position);
  if (position == nullptr) return;
  *position = new_from_old * *position;
  if (fix.yaw_rad) fix.yaw_rad = WrapAngle(*fix.yaw_rad + new_from_old.yaw);
  fix.covariance = TurnedBy(fix.covariance, new_from_old.yaw);
}

}  // namespace

Session::Session(Port& port, const Settings& settings, Uplink& uplink, SiteMap& map,
                 const Sensors& sensors, std::function<void(const Estimate&)> on_estimate,
                 std::function<void(const StationPose&)> on_station)
    : port_(port),
      settings_(settings),
      uplink_(uplink),
      map_(map),
      sensors_(sensors),
      on_estimate_(std::move(on_estimate)),
      on_station_(std::move(on_station)),
      notices_(port) {}

template <typename Value>
std::function<void(const Value&)> Session::Callback(void (Session::*take)(const Value&)) {
  return [this, &port = port_, take, closings = closings_](const Value& value) {
    port.Post([this, take, closings, value] {
      if (closings == closings_) (this->*take)(value);
    });
  };
}

bool Session::is_on_map() const {
  const std::optional<ServerMap>& map = map_.on_server();
  return client_ && map && map->map_id == in_use_.map_id && map->version == in_use_.version;
}

void Session::Move(std::optional<PoseReset> pose, bool is_fresh_start) {
  in_use_ = *map_.on_server();
  if (pose) pose = Transformed(*pose, Inverse(in_use_.ros_from_server));
  const bool follows = !settings_.map_id.empty();
  const Robot robot = {.lidars = sensors_.lidars(), .tracking = settings_.tracking};
  if (settings_.builds_map()) {
    // A pose in any other frame is of no use to a new drive.
    if (frame_ != PoseFrame{} && frame_.mapping.frame != mapping::kBaseFrame) pose.reset();
    Open({.robot_id = settings_.robot_id,
          .robot = robot,
          .start = pose,
          .build_map_id = in_use_.map_id,
          .mapping_stopped = is_paused_});
    return;
  }
  if (client_) {
    if (client_->ChangeMap({in_use_.map_id, in_use_.version, pose, follows}).ok()) ++jumps_;
    return;
  }
  Open({.robot_id = settings_.robot_id,
        .robot = robot,
        .map_id = in_use_.map_id,
        .map_version = in_use_.version,
        .start = pose,
        .fresh_start = is_fresh_start,
        .follow_latest_map = follows});
}

void Session::Open(const SessionConfig& config) {
  // The readings between two scans wait for the second, even if the lidar is slow.
  ClientOptions options = {.batch_period = std::chrono::seconds(1),
                           .on_estimate = Callback(&Session::TakeEstimate),
                           .on_notice = Callback(&Session::TakeNotice),
                           .on_change = Callback(&Session::TakeChange),
                           .on_map_version = Callback(&Session::TakeVersion),
                           .on_frame = Callback(&Session::TakeFrame),
                           .on_station = Callback(&Session::TakeStation),
                           .compact_scans = !uplink_.is_own()};
  if (uplink_.is_own()) options.buffer_bytes = 4 << 20;
  auto client = RobotClient::Create(uplink_.endpoint(), config, std::move(options));
  if (!client.ok()) {
    Fail(client.status());
    return;
  }
  client_ = *std::move(client);
  lidars_ = config.robot.lidars.size();
}

void Session::SearchAgain() {
  if (client_ && client_->SearchAgain().ok()) ++jumps_;
}

// Once the draft has been finished, there is nothing to go on with.
void Session::SetPaused(bool is_paused) {
  is_paused_ = is_paused;
  if (!client_ || (frame_ != PoseFrame{} && frame_.mapping.map_id.empty())) return;
  (is_paused ? client_->StopMapping() : client_->StartMapping(in_use_.map_id)).IgnoreError();
}

void Session::Send(Reading reading) {
  if (!client_) return;
  for (; lidars_ < sensors_.lidar_count(); ++lidars_)
    client_->AddLidar(sensors_.lidars()[lidars_]).IgnoreError();
  if (const std::optional<ServerMap>& map = map_.on_server(); is_on_map()) in_use_ = *map;
  if (auto* reset = std::get_if<PoseReset>(&reading.data)) {
    *reset = Transformed(*reset, Inverse(in_use_.ros_from_server));
    reset->map_version = in_use_.version;
  }
  if (auto* fix = std::get_if<Fix>(&reading.data)) {
    if (!is_on_map()) return;
    Carry(Inverse(in_use_.ros_from_server), *fix);
  }
  // They double what is sent, and only show landmarks.
  if (auto* scan = std::get_if<Scan>(&reading.data); scan != nullptr && !in_use_.has_landmarks)
    scan->intensities.clear();
  if (const absl::Status sent = client_->Send(std::move(reading)); !sent.ok()) Fail(sent);
}

void Session::Flush() {
  if (client_ && client_->AwaitOpen(milliseconds(500)).ok())
    client_->Flush(std::chrono::seconds(2)).IgnoreError();
  port_.RunPosted();
}

void Session::Close() {
  ++closings_;
  client_.reset();
  fleet_.reset();
  info_ = {};
  jumps_ = ticks_away_ = 0;
  awaits_info_ = false;
}

void Session::Fail(const absl::Status& refusal) {
  Close();
  // A server that has lost its store lacks the map, and gets it again at once.
  const bool is_new_server = uplink_.NoteFailure(refusal);
  map_.Want(0, milliseconds(is_new_server || absl::IsNotFound(refusal) ? 0 : 5000));
}

void Session::Tick(bool has_pose) {
  if (!client_) return;
  if (const absl::Status open = client_->AwaitOpen({}); !open.ok()) {
    const bool tries_again = absl::IsDeadlineExceeded(open) || absl::IsResourceExhausted(open);
    if (!tries_again || (++ticks_away_ > 2 && uplink_.is_own())) {
      Fail(open);
    } else if (ticks_away_ > 1 && !uplink_.is_own()) {
      uplink_.NoteFailure(open);
    }
    return;
  }
  ticks_away_ = 0;
  wants_info_ |= !has_pose || !info_.diagnoses.empty() || !info_.silent_sensors.empty();
  if (has_pose) info_.possible_places.clear();
  if (awaits_info_ || !std::exchange(wants_info_, false)) return;
  awaits_info_ = true;
  if (!fleet_) fleet_.emplace(uplink_.endpoint(), std::chrono::seconds(5));
  port_.InBackground([fleet = *fleet_, id = settings_.robot_id] { return fleet.GetSession(id); },
                     Callback(&Session::TakeInfo));
}

void Session::TakeInfo(const absl::StatusOr<SessionInfo>& info) {
  awaits_info_ = false;
  wants_info_ |= !info.ok();  // The stream reports why.
  if (!info.ok()) return;
  info_ = *info;
  for (PossiblePlace& place : info_.possible_places)
    place.map_from_robot = in_use_.ros_from_server * place.map_from_robot;
}

void Session::TakeEstimate(const Estimate& on_server) {
  if (!is_on_map() || jumps_ > 0) return;
  uplink_.NoteSuccess();
  const Pose2& ros_from_server = map_.on_server()->ros_from_server;
  Estimate estimate = on_server;
  estimate.map_from_robot = ros_from_server * estimate.map_from_robot;
  estimate.covariance = TurnedBy(estimate.covariance, ros_from_server.yaw);
  on_estimate_(estimate);
}

void Session::TakeNotice(const ReadingNotice& notice) {
  // A matter of course in a search.
  if (notice.reason == NoticeReason::kMatchFailed && notice.kind != ReadingKind::kFix) return;
  const std::string detail = sensors_.InRosTerms(notice.detail);
  if (notice.reason == NoticeReason::kMapUpdated) {
    port_.Log(Level::kOk, detail);
    return;
  }
  wants_info_ |=
      notice.reason == NoticeReason::kDiagnosis || notice.reason == NoticeReason::kSensorSilent;
  // A diagnosis has other figures each time, and is still the same one.
  const auto is_word = [](absl::string_view part) {
    return !part.empty() && part[0] != '-' && !absl::ascii_isdigit(part[0]);
  };
  notices_.NoteBriefly(absl::StrJoin(absl::StrSplit(detail, ' ', is_word), " "),
                       notice.dropped ? "readings are dropped: " + detail : detail);
}

void Session::TakeChange(const SessionChange& change) {
  const auto* map = std::get_if<MapSwitch>(&change);
  if (map != nullptr ? map->purpose == MapSwitch::Purpose::kLocalize
                     : std::holds_alternative<NewSearch>(change))
    --jumps_;
}

// An operator may have moved the robot, or a store that lost its data may have used a number again.
void Session::TakeFrame(const PoseFrame& frame) {
  const PoseFrame before = std::exchange(frame_, frame);
  if (settings_.builds_map() || jumps_ > 0 || frame.map_id.empty()) return;
  if (std::exchange(in_use_.map_id, frame.map_id) != frame.map_id) {
    map_.Follow(frame.map_id, frame.map_version);
  } else if (before.map_id == frame.map_id && before.map_version == frame.map_version) {
    map_.Want(frame.map_version);
  }
}

// Its estimates wait until ROS's map has been compared with that version, or replaced by it.
void Session::TakeVersion(const std::uint64_t& version) {
  if (settings_.builds_map() || jumps_ > 0 || std::exchange(in_use_.version, version) == version)
    return;
  map_.Want(version);
}

}  // namespace rumbo::bridge
