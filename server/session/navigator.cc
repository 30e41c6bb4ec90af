#include "server/session/navigator.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status_macros.h"
#include "core/map/map_frames.h"
#include "proto/convert.h"
#include "proto/stored/filter_state.h"
#include "rumbo/v1/reading.pb.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kMostEarlierVersions = 8;
constexpr std::size_t kMostOwedNotices = 16;

}  // namespace

Navigator::Navigator(SessionStart& start, const Surroundings& around, Mailbox& mailbox)
    : mailbox_(mailbox),
      config_(std::move(start.origin.config)),
      map_(std::move(start.map)),
      localizer_(std::move(start.localizer)),
      drive_(std::move(start.drive)),
      earlier_versions_(std::move(start.origin.earlier_versions)),
      is_floor_given_(start.is_new ? config_.start.has_value() : start.origin.floors.empty()),
      chronicle_(around, config_, edits_,
                 start.origin.floors.empty() ? localizer_.estimate().status
                                             : start.origin.info.estimate.status) {
  config_.map_version = map_.info.version;
  for (MapVersion& floor : start.floors) mailbox_.PutFloor(std::move(floor));
  if (!start.origin.floors.empty()) SearchFloors(start.origin.floors);
}

std::optional<Notice> Navigator::Add(const v1::Reading& message, Reading& reading,
                                     PlacedScan& placed) {
  if (auto* pose = std::get_if<PoseReset>(&reading.data)) {
    if (const std::optional<Notice> refusal = CarryPose(*pose)) return refusal;
    v1::Reading carried;
    ToProto(reading, carried);
    Record(carried);
  } else {
    Record(message);
  }
  const std::optional<Notice> notice =
      drive_ ? drive_->Add(reading, localizer_) : localizer_.Add(reading);
  if (notice && notice->dropped()) return notice;
  if (reading.kind() == ReadingKind::kPoseReset) {
    floors_.reset();
    is_floor_given_ = true;
  }
  if (floors_) floors_->Add(reading);
  if (reading.kind() == ReadingKind::kScan) {
    placed = PlacedScan::Of(std::move(reading), config_.robot, estimate());
    FollowFloors(placed);
    if (map_.prepared && !map_.prepared->map.stations.empty())
      station_.Add(map_.prepared->map, placed);
  } else if (reading.kind() == ReadingKind::kSightings) {
    FollowFloors({.estimate = estimate()});
  }
  return notice;
}

void Navigator::Record(const v1::Reading& message) {
  Recorder* recorder = chronicle_.recorder();
  if (recorder == nullptr) return;
  recorder->Add(message, chronicle_.now(), [this] {
    stored::Checkpoint start = {.config = config_,
                                .info = {.estimate = localizer_.estimate(),
                                         .sightings = localizer_.sighting_counts(),
                                         .calibration = localizer_.calibration(),
                                         .map_digest = map_.info.digest},
                                .filter_state = EncodeState(localizer_.Save()),
                                .known_pose = localizer_.known_pose()};
    // A drive is replayed with no map, and a floor by itself.
    start.config.build_map_id.clear();
    start.config.floor_map_ids.clear();
    return start;
  });
}

std::optional<Notice> Navigator::CarryPose(PoseReset& pose) {
  const auto is_its = [&pose](const stored::EarlierVersion& each) {
    return pose.map_digest != 0 ? each.digest == pose.map_digest : each.version == pose.map_version;
  };
  std::optional<Pose2> frame;
  if (!map_.prepared || !pose.station.empty() || map_.Is(pose.map_version, pose.map_digest)) {
    frame = Pose2{};
  } else if (const auto earlier = std::ranges::find_if(earlier_versions_, is_its);
             earlier != earlier_versions_.end()) {
    frame = earlier->frame;
  } else if (const std::optional<MapOffer> offer = mailbox_.offer();
             offer && offer->from == map_.prepared && offer->new_from_old &&
             offer->to.Is(pose.map_version, pose.map_digest)) {
    frame = Inverse(*offer->new_from_old);
  }
  if (!frame)
    return Notice{
        NoticeReason::kBadValue,
        "pose_reset.map_version names a map whose frame cannot be related to the session's"};
  pose = Transformed(pose, *frame);
  return std::nullopt;
}

absl::Status Navigator::Change(const SessionChange& change, const Destination& to,
                               const char* why) {
  RUMBO_ASSIGN_OR_RETURN(SessionConfig config, After(config_, change));
  if (const auto* map = std::get_if<MapSwitch>(&change)) {
    Switch(*map, to, std::move(config), why);
    return absl::OkStatus();
  }
  const auto* lidar = std::get_if<Lidar>(&change);
  lidar != nullptr ? localizer_.AddLidar(*lidar) : localizer_.SearchAgain();
  if (lidar != nullptr && drive_) drive_->SetRobot(config.robot);
  NoteMap(std::move(config), map_, lidar != nullptr ? "a lidar was added" : nullptr);
  if (lidar == nullptr || floors_) SearchFloors();
  return absl::OkStatus();
}

void Navigator::Switch(const MapSwitch& change, const Destination& to, SessionConfig config,
                       const char* why) {
  const bool builds = change.purpose == MapSwitch::Purpose::kStartMapping;
  if (!Jumps(config_, change) && (!builds || drive_->draft_id() == to.draft.id)) {
    if (drive_) drive_->SetStopped(!builds);
    NoteMap(std::move(config), map_, nullptr);
    return;
  }
  const Estimate now = estimate();
  const Draft& draft = to.draft.draft;
  if (drive_) {
    drive_->SetStopped(true);
    std::exchange(drive_, nullptr)->HandOver(edits_);
  }
  if (builds) {
    const bool is_on_base = now.status == TrackingStatus::kTracking &&
                            config_.map_id == draft.base_map_id &&
                            config_.map_version == draft.base_version;
    const auto own =
        is_on_base ? std::optional(PoseReset{now.map_from_robot, now.covariance}) : std::nullopt;
    drive_ = SessionDrive::Begin(config, to.draft, change.pose ? change.pose : own, localizer_);
  } else {
    localizer_.ChangeMap(to.map.prepared, to.pose);
  }
  earlier_versions_.clear();
  floors_.reset();
  is_floor_given_ = true;
  NoteMap(std::move(config), to.map, "it changed maps");
  if (why != nullptr)
    chronicle_.Tell(
        EventKind::kMapChanged, estimate(),
        builds ? absl::StrCat("the robot adds to the draft of \"", change.map_id, "\"") : why);
}

absl::Status Navigator::Move(const Destination& to) {
  RUMBO_RETURN_IF_ERROR(Change(MapSwitch{to.map.info.map_id, 0, to.pose}, to, nullptr));
  Tell(NoticeReason::kMapUpdated,
       absl::StrCat("an operator has moved the robot to map \"", config_.map_id, "\""),
       std::nullopt);
  return absl::OkStatus();
}

void Navigator::SetPose(const PoseReset& pose) {
  if (drive_) return;
  localizer_.SetPose(pose);
  floors_.reset();
  is_floor_given_ = true;
  chronicle_.NoteAct("its pose was set", localizer_.estimate().stamp);
}

void Navigator::CatchUp() {
  if (const FloorSearch::Floor* floor = floors_ ? floors_->Winner(localizer_) : nullptr;
      floor != nullptr && floor->localizer) {
    const Estimate there = floor->localizer->estimate();
    const Destination to = {floor->map, {}, PoseReset{there.map_from_robot, there.covariance}};
    Change(MapSwitch{to.map.info.map_id, 0, to.pose}, to, nullptr).IgnoreError();
    Tell(NoticeReason::kMapUpdated,
         absl::StrCat("the search has found the robot on the floor \"", config_.map_id, "\""));
  }
  if (!mailbox_.has_mail()) return;
  const Mailbox::Mail mail = mailbox_.Take();
  if (mail.offer) Take(*mail.offer);
  if (mail.news) Take(*mail.news);
  if (!mail.trouble.empty())
    Tell(NoticeReason::kMapUpdated,
         absl::StrCat("the robot stays on version ", map_.info.version,
                      ", as this server cannot load the latest: ", mail.trouble),
         EventKind::kMapBehind);
}

void Navigator::Take(const MapOffer& offer) {
  if (offer.from != map_.prepared || !config_.follow_latest_map) return;
  localizer_.UpdateMap(offer.to.prepared, offer.new_from_old);
  const char* frame = "whose frame may differ, so the robot is searched for";
  earlier_versions_.push_back({map_.info.version, map_.info.digest});
  if (earlier_versions_.size() > kMostEarlierVersions)
    earlier_versions_.erase(earlier_versions_.begin());
  if (offer.new_from_old) {
    frame = *offer.new_from_old == Pose2{} ? "in the same frame"
                                           : "whose frame has moved, and the pose with it";
    for (stored::EarlierVersion& each : earlier_versions_)
      each.frame = *offer.new_from_old * each.frame;
  } else {
    earlier_versions_.clear();
  }
  NoteMap(config_, offer.to, "its map got a new version");
  if (floors_) SearchFloors();
  Tell(NoticeReason::kMapUpdated,
       absl::StrCat("the map is now version ", map_.info.version, ", ", frame));
}

void Navigator::Take(const DraftNews& news) {
  if (!drive_ || news.drive != drive_->name()) return;
  if (!news.ending) {
    if (auto detail = drive_->Hear(news, localizer_))
      Tell(NoticeReason::kOverLimit, *std::move(detail));
    return;
  }
  const MapVersion& map = news.ending->map;
  const std::optional<PoseReset> pose = drive_->PoseAfter(*news.ending, localizer_.estimate());
  drive_.reset();
  localizer_.ChangeMap(map.prepared, pose);
  NoteMap(After(config_, MapSwitch{map.info.map_id}).value_or(config_), map, "its draft ended");
  Tell(NoticeReason::kMapUpdated,
       absl::StrCat(news.ending->was_finished ? "the draft is finished" : "the draft is gone",
                    !map.prepared ? ", and the robot goes on with no map"
                                  : absl::StrCat(", and the robot is ", pose ? "" : "searched for ",
                                                 "on version ", map.info.version)));
}

void Navigator::SearchFloors(std::span<const stored::Floor> saved) {
  const std::vector<MapVersion> floors = mailbox_.floors();
  floors_.reset();
  if (floors.size() > 1 && std::ranges::count(config_.floor_map_ids, config_.map_id) > 0)
    floors_ = std::make_unique<FloorSearch>(config_, map_, localizer_, floors, saved);
}

// A robot that is looked for where its last run ended is taken to be on that floor.
void Navigator::FollowFloors(const PlacedScan& placed) {
  if (config_.floor_map_ids.empty()) return;
  if (!floors_) {
    const TrackingStatus status = placed.estimate.status;
    if (status == TrackingStatus::kLost ||
        (status == TrackingStatus::kSearching && !is_floor_given_ && !localizer_.known_pose()))
      SearchFloors();
    return;
  }
  const bool could_not_tell = floors_->cannot_tell();
  floors_->Compare(placed, localizer_);
  const FloorSearch::Floor* winner = floors_->Winner(localizer_);
  if (winner != nullptr && !winner->localizer) floors_.reset();
  if (const auto diagnosis = FloorDiagnosis(); diagnosis && !could_not_tell)
    Tell(NoticeReason::kDiagnosis, diagnosis->detail, EventKind::kDiagnosed);
}

std::optional<Diagnosis> Navigator::FloorDiagnosis() const {
  if (!floors_ || !floors_->cannot_tell()) return std::nullopt;
  return Diagnosis{
      "floors", "alike",
      absl::StrCat("floors: the scans cannot tell \"",
                   absl::StrJoin(floors_->possible_map_ids(), "\" from \""),
                   "\" so far. Drive on to where they differ, or give the robot its map")};
}

// After the filter has been changed.
void Navigator::NoteMap(SessionConfig config, MapVersion map, const char* act) {
  chronicle_.NoteAct(act, localizer_.estimate().stamp);
  config_ = std::move(config);
  config_.map_version = map.info.version;
  map_ = std::move(map);
  station_ = {};
  has_new_setting_ = true;
}

void Navigator::Tell(NoticeReason reason, std::string detail, std::optional<EventKind> kind) {
  const Estimate now = estimate();
  if (kind) chronicle_.Tell(*kind, now, detail);
  if (notices_.size() == kMostOwedNotices) notices_.erase(notices_.begin());
  notices_.push_back(
      {.reason = reason, .count = 1, .stamp = now.stamp, .detail = std::move(detail)});
}

std::optional<Bulletin::Setting> Navigator::TakeSetting() {
  if (!std::exchange(has_new_setting_, false)) return std::nullopt;
  return Bulletin::Setting{
      config_, map_,
      drive_ ? InDraft{config_.build_map_id, drive_->draft_id(), drive_->name()} : InDraft{}};
}

bool Navigator::TakeUrgency() {
  const bool has_stretch = drive_ && drive_->has_news();
  if (has_stretch) drive_->HandOver(edits_);
  return chronicle_.TakeUrgency() || has_stretch;
}

// A pose on a floor that may be the wrong one is none.
Estimate Navigator::estimate() const {
  Estimate own = localizer_.estimate();
  if (drive_) return drive_->Placed(own);
  if (floors_ && HasPose(own.status)) {
    own.status = TrackingStatus::kSearching;
    own.covariance = kAnywhere;
    own.bound_m = kUnboundedM;
    own.bound_rad = kPi;
  }
  return own;
}

PoseFrame Navigator::frame() const {
  if (!drive_) return {config_.map_id, map_.info.version, {}, map_.info.digest};
  return {.mapping = {config_.build_map_id, drive_->frame(), config_.mapping_stopped}};
}

std::optional<StationPose> Navigator::station() const { return station_.pose(); }

void Navigator::Describe(SessionInfo& info) const {
  info.estimate = estimate();
  if (drive_ || !info.mapping.map_id.empty()) info.mapping = frame().mapping;
  info.calibration = localizer_.calibration();
  info.diagnoses = localizer_.diagnoses();
  if (std::optional<Diagnosis> diagnosis = FloorDiagnosis())
    info.diagnoses.push_back(*std::move(diagnosis));
  info.possible_places = localizer_.possible_places();
  info.silent_sensors = localizer_.silent_sensors();
  info.sightings = localizer_.sighting_counts();
  info.station = station();
  info.possible_map_ids = floors_ ? floors_->possible_map_ids() : std::vector<std::string>();
}

stored::Checkpoint Navigator::Save() {
  stored::Checkpoint checkpoint = {.config = config_, .earlier_versions = earlier_versions_};
  if (drive_) {
    drive_->HandOver(edits_);
    checkpoint.drive = stored::EncodeDrive(drive_->Save());
  } else if (floors_) {
    checkpoint.floors = floors_->Save();
  } else {
    checkpoint.known_pose = localizer_.known_pose();
  }
  return checkpoint;
}

}  // namespace rumbo::server
